#!/bin/sh
# A small heap: settings are made, passed to a function, and dropped.
describe() { line="$1 is $2, after ${line%% after*}"; }

round=0 line=
while [ $((round += 1)) -le 3000 ]; do
    eval "setting$((round * 7 % 41))=\$line"
    describe "setting$round" $((round * round))
    unset "setting$((round * 11 % 41))"
done
echo "$line"
