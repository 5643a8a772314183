Fill five cells with 70 100 110 40 and 30
++++++++++[>+++++++>++++++++++>+++++++++++>++++>+++<<<<<-]

>++.>+.>--..+++.                 Hello
>++++.>++.                       comma and space
<<++++++++.--------.+++.------.  worl
<-.>>>+.                         d and the exclamation mark
<<<<<++++++++++.                 line end
