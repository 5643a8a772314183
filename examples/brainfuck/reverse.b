Print the input backwards
>,[>,]   one character to a cell until the input ends
<[.<]    and back again to the empty cell at the start
