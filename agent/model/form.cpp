#include "agent/model/form.hpp"

#include <algorithm>
#include <utility>

namespace saddlenet {

namespace {

bool is_merged(std::span<const Term> terms) {
  int last = -1;
  for (const Term& term : terms) {
    if (term.column <= last || term.coefficient == 0) {
      return false;
    }
    last = term.column;
  }
  return true;
}

/// left + sign * right, with no sorting where their columns lie apart.
Form combined(Form left, const Form& right, double sign) {
  left.constant += sign * right.constant;
  const bool precedes =
      !left.terms.empty() && !right.terms.empty() && right.terms.back().column < left.terms.front().column;
  const auto first = left.terms.insert(precedes ? left.terms.begin() : left.terms.end(), right.terms.begin(),
                                       right.terms.end());
  std::for_each(first, first + std::ssize(right.terms), [&](Term& term) { term.coefficient *= sign; });
  merge_terms(left.terms);
  return left;
}

}  // namespace

void merge_terms(std::vector<Term>& terms) {
  if (is_merged(terms)) {
    return;
  }
  if (!std::ranges::is_sorted(terms, {}, &Term::column)) {
    std::ranges::stable_sort(terms, {}, &Term::column);
  }
  std::size_t kept = 0;
  for (std::size_t i = 0; i < terms.size();) {
    Term merged = terms[i];
    for (++i; i < terms.size() && terms[i].column == merged.column; ++i) {
      merged.coefficient += terms[i].coefficient;
    }
    if (merged.coefficient != 0) {
      terms[kept++] = merged;
    }
  }
  terms.resize(kept);
}

bool is_noise(const Form& form, double other_side) {
  const auto tiny = [](double number) { return std::abs(number) <= 1e-13; };
  return tiny(form.constant) && tiny(other_side) && std::ranges::all_of(form.terms, tiny, &Term::coefficient);
}

Form operator*(double factor, Form form) {
  form.constant *= factor;
  for (Term& term : form.terms) {
    term.coefficient *= factor;
  }
  merge_terms(form.terms);
  return form;
}

Form operator+(Form left, const Form& right) { return combined(std::move(left), right, 1); }

Form operator-(Form left, const Form& right) { return combined(std::move(left), right, -1); }

Form total(std::span<const Form> forms) {
  Form sum;
  for (const Form& form : forms) {
    sum.constant += form.constant;
    sum.terms.insert(sum.terms.end(), form.terms.begin(), form.terms.end());
  }
  merge_terms(sum.terms);
  return sum;
}

}  // namespace saddlenet
