#!/bin/sh
# Draws the graphs and typesets analysis.pdf, from the data as it stands.
# With --check-tools, it only says whether it could.
set -eu
for need in gnuplot:gnuplot-nox gropdf:groff ps2pdf:ghostscript; do
    command -v "${need%:*}" >/dev/null && continue
    echo "the write-up needs ${need%:*}: install the package ${need#*:}" >&2
    exit 1
done
[ "${1-}" != --check-tools ] || exit 0

source=$(pwd)/analysis
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
cp "$source"/data/* .

awk -F, -f "$source/figures.awk" sweep.csv rounds.csv full.md processor.txt >figures.ms
gnuplot -e "format='svg'" "$source/graphs.gp"
gnuplot -e "format='eps'" "$source/graphs.gp"
groff -ms -ww -Wmac figures.ms "$source/analysis.ms" >analysis.ps

words=$(groff -ms -Tascii -P-cbou figures.ms "$source/analysis.ms" 2>/dev/null | tr -cs '[:alnum:].,()%\n-' '\n' | grep -c '[[:alnum:]]')
pages=$(sed -n 's/^%%Pages: //p' analysis.ps | head -n 1)
echo "$words words on $pages pages"
if [ "$words" -gt 500 ] || [ "$pages" -gt 2 ]; then
    echo "the limits are 500 words and 2 pages" >&2
    exit 1
fi
ps2pdf analysis.ps analysis.pdf
mv analysis.pdf ./*.svg "$source"
