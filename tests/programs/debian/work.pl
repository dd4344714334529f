# Regular expressions, sorting, closures, exceptions, a signal, a child, and modules written in C,
# which call back into the executable.
use strict;
use warnings;
use List::Util qw(reduce sum);

my %count;
while (<>) {
    $count{ lc $1 }++ while /\b([[:alpha:]]{4,})\b/g;
    last if $. == 150;
}
my @words = sort { $count{$b} <=> $count{$a} or $a cmp $b } keys %count;
printf "%-12s %3d %.3f\n", $_, $count{$_}, $count{$_} / sum(values %count) for @words[0 .. 9];
print reduce { length $b > length $a ? $b : $a } @words;
print "\n", unpack("H*", pack("nNd", 1, 2, sqrt 2)), "\n";

my $total = 0;
my $add = eval 'sub { $total += shift; die { at => $total } if $total > 100 }';
eval { $add->($_) for 1 .. 50 };
print "stopped at $@->{at}\n";

local $SIG{USR1} = sub { die "signalled\n" };
eval { kill USR1 => $$; sleep 10 };
print $@;

my $child = open(my $pipe, '-|') // die "fork: $!";
if (!$child) {
    print map { tr/a-z/n-za-m/r . "\n" } @words[0 .. 4];
    exit 3;
}
print <$pipe>;
close $pipe;
print "child: ", $? >> 8, "\n";
