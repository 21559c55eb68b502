#pragma once

#include <cmath>
#include <span>
#include <vector>

namespace saddlenet {

struct Term {
  int column = 0;
  double coefficient = 0;
};

/// constant + sum of terms. Terms are sorted by column, with no repeats and no zeros.
struct Form {
  std::vector<Term> terms;
  double constant = 0;
};

inline Form column_form(int column) { return {{{column, 1}}, 0}; }
inline Form constant_form(double value) { return {{}, value}; }

/// Sorts the terms, adds up those of one column, and drops zeros.
void merge_terms(std::vector<Term>& terms);

/// Whether the form and the number it is compared with are all no more than rounding leaves of 0.
bool is_noise(const Form& form, double other_side = 0);

Form operator*(double factor, Form form);
Form operator+(Form left, const Form& right);
Form operator-(Form left, const Form& right);
Form total(std::span<const Form> forms);

inline double value_of(const Form& form, std::span<const double> columns) {
  double sum = form.constant;
  for (const Term& term : form.terms) {
    sum += term.coefficient * columns[term.column];
  }
  return sum;
}

/// The sum of the sizes of its terms, without the constant.
inline double terms_size(const Form& form, std::span<const double> columns) {
  double size = 0;
  for (const Term& term : form.terms) {
    size += std::abs(term.coefficient * columns[term.column]);
  }
  return size;
}

/// Adds weight times the form's coefficients to `slopes`.
inline void add_slopes(const Form& form, double weight, std::span<double> slopes) {
  for (const Term& term : form.terms) {
    slopes[term.column] += weight * term.coefficient;
  }
}

}  // namespace saddlenet
