PATHS
'HERE' '.' /
/
FAULTS
END 1 1 X /
/
DXV
1 2 3 /
PERMX  the top layer
1 2 3 4 5 6 /
INCLUDE
'$HERE/part.inc' /
