// Elementary functions that give the same bits on every processor, to within two units of the last place.
//
// The C library picks its exp, log and pow by processor, and they differ in the last bit. An agent that
// replays its rounds on another machine must say exactly what it said before, so these use only the
// operations that IEEE 754 fixes.
#pragma once

namespace saddlenet::portable {

double exp(double x);
double log(double x);
double log1p(double x);
double pow(double base, double exponent);

}  // namespace saddlenet::portable
