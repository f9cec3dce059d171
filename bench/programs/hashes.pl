# Fills, walks and empties hashes of strings and arrays.
use strict;
use warnings;

my $checksum = 0;
for my $round (1 .. 3) {
    my %table;
    for my $number (1 .. 200_000) {
        my $key = 'key' . ($number * 7919 % 150_001);
        push @{ $table{$key} }, { text => 'x' x ($number % 90), parts => [split /1/, $number] };
        delete $table{ 'key' . ($number * $round % 150_001) } if $number % 3 == 0;
    }
    for my $key (sort keys %table) {
        $checksum = ($checksum * 31 + length join ',', map { $_->{text} } @{ $table{$key} }) % 1_000_003;
    }
}
print "$checksum\n";
