#include "agent/model/form.hpp"

#include <algorithm>
#include <utility>

namespace saddlenet {

void merge_terms(std::vector<Term>& terms) {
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

Form operator+(Form left, const Form& right) {
  left.constant += right.constant;
  left.terms.insert(left.terms.end(), right.terms.begin(), right.terms.end());
  merge_terms(left.terms);
  return left;
}

Form operator-(Form left, const Form& right) { return std::move(left) + -1 * right; }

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
