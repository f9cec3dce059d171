# Draws the three graphs. `format` is svg, for the web, or eps, for groff.
# Each allocator has its own symbol and dash as well as its colour, so that grey print will do.

svg = "set terminal svg size %d,%d font 'sans-serif,14' background 'white'"
eps = "set terminal postscript eps color size %f,%f font 'Helvetica,19' linewidth 1.5"
canvas(name, height) = (format eq 'svg' ? sprintf(svg, 900, int(900 * height)) \
    : sprintf(eps, 6.5, 6.5 * height)).sprintf("; set output '%s.%s'", name, format)
where(name, value, y) = strcol(name) eq value ? y : NaN

allocators = "buddy textbook system"
titles = "buddy textbook malloc"
set style line 1 linecolor '#0072B2' linewidth 2 pointtype 7 dashtype 1
set style line 2 linecolor '#D55E00' linewidth 2 pointtype 4 dashtype 2
set style line 3 linecolor '#000000' linewidth 2 pointtype 2 dashtype 3
set grid linecolor '#CCCCCC' linetype 1 linewidth 0.5
set datafile separator ','
set datafile missing NaN
set key top left reverse Left

eval canvas('sweep', 0.44)
set multiplot layout 1,2
set logscale xy
set format xy '10^{%T}'
set xrange [1:1e7]
set yrange [1e-8:1e1]
set ytics 1e-7, 100
unset mytics
unset mxtics
set xlabel 'allocate/free cycles'
set ylabel 'time (s)'
do for [touch in "full none"] {
    set title touch eq 'full' ? 'Every block filled and checked' : 'Allocating and freeing alone'
    plot for [i=1:3] 'sweep.csv' using 'cycles': \
        (where('touch', touch, where('allocator', word(allocators, i), column('seconds')))) \
        smooth unique with linespoints linestyle i title word(titles, i)
}
unset multiplot

eval canvas('block_size', 0.38)
set multiplot layout 1,2
unset title
unset logscale y
set format y '%g'
set ytics autofreq
set datafile separator whitespace
set xrange [16:65536]
set xtics ('32' 32, '128' 128, '512' 512, '2K' 2048, '8K' 8192, '32K' 32768)
set xlabel 'basic block size (bytes)'
set key top right
set yrange [0:*]
set offsets 0, 0, graph 0.25, 0
set ylabel 'time per cycle (ns)'
plot for [i=1:2] 'block_size.dat' using 1:1 + i with linespoints linestyle i title word(titles, i)
set key top left
set ylabel 'waste at the peak (%)'
plot for [i=1:2] 'block_size.dat' using 1:3 + i with linespoints linestyle i title word(titles, i)
unset multiplot

eval canvas('shares', 0.2)
reset
set xlabel 'time per cycle (ns)'
stats 'shares.dat' using 2 nooutput
set xrange [0:1.15 * STATS_max]
set yrange [2.6:-0.6]
set ytics scale 0
unset key
plot 'shares.dat' using ($2 / 2):0:($2 / 2):(0.35):ytic(1) with boxxyerror \
        fillstyle solid linecolor '#0072B2', \
    '' using 2:0:(sprintf('%g', $2)) with labels left offset 0.5, 0
