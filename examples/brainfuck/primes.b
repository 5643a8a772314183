For each input character print the primes up to its code by trial division
Cells: 0 candidates left; 1 candidate; 2 prime flag; 3 divisor; 4 divisors left; 5 copy; 6 gap; 7 to 18 scratch

,[->+                                                          the candidates are 2 up to the code of the input character
<[->+>+                                                        take the next one and suppose it prime
  <[->>>+>>>>>+<<<<<<<<]>>>>>>>>[-<<<<<<<<+>>>>>>>>]<<<<<--<+  there are two divisors fewer to try
  >[-<+                                                        for each divisor
    <<[->>>>+>>>>+<<<<<<<<]>>>>>>>>[-<<<<<<<<+>>>>>>>>]        copy the candidate
    <<<<[-                                                     count the copy down
      >>+<[>-]>[-                                              and the gap with it; if the gap is 0
        <<<<[->>>+>>>+<<<<<<]>>>>>>[-<<<<<<+>>>>>>]<]          it starts again from the divisor
    <<-<]
    >>+<[>-]>[-<<<<<[-]>>>>>>]<<[-]                            no gap left means not prime
  <<]<[-]
  <[-<[->>>>>>>>>+<+<<<<<<<<]>>>>>>>>[-<<<<<<<<+>>>>>>>>]      print a prime in three digits
    >>++++++++++>>>++++++++++                                  units and tens count down from ten
    <<<<[->>+<-[>-]>[-<++++++++++                              carry into the tens
      >>>>+<-[>-]>[-<++++++++++>>>+<]                          and into the hundreds
    <<<]<<<]
    >>>>>>>>++++++++[-<++++++<<+++++++<<<+++++++>>>>>>]        make the digits characters
    <.[-]<<<[->-<]>++.[-]<<<<[->-<]>++.[-]                     print them
    ++++++++++.[-]                                             and a line end
  <<<<<<<<<<]
<<]
>[-]<,]                                                        start again with the next character
