// Elementary functions that give the same bits on every processor, to within two units of the last place.
//
// The C library picks its exp, log and pow by processor, and they differ in the last bit. An agent that
// replays its rounds on another machine must say exactly what it said before, so these use only the
// operations that IEEE 754 fixes.
#pragma once

#include <span>

namespace saddlenet::portable {

double exp(double x);
double log(double x);
double log1p(double x);
double pow(double base, double exponent);

// These work in place on a multiple of four numbers, several times as fast.

/// Below -708 it gives the value there, which is the least that keeps its digits.
void exp_each(std::span<double> numbers);
/// For numbers from 0 to 1.
void log1p_each(std::span<double> numbers);

}  // namespace saddlenet::portable
