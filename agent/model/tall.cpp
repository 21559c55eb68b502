#include "agent/model/tall.hpp"

#include <algorithm>
#include <cmath>

#include "agent/model/compression.hpp"
#include "agent/model/matrix.hpp"

namespace saddlenet::language {
namespace {

bool is_affine_for_min(const Graph& graph, const Entry& entry) {
  const Traits known = graph.traits(entry.form);
  return entry.products.empty() && known.convex && known.concave && !known.has_max;
}

/// Whether it broadcasts to a vector of that length, and leaves it a vector.
bool fits_rows(const Value& value, int rows) {
  return value.shape().rank < 2 && (value.shape().rows == rows || value.shape().rows == 1);
}

Tall changeable(Graph& graph, const Tall& tall) {
  std::int64_t vectors = 1 + std::ssize(tall.affine.products);
  for (const Tall::Curved& part : tall.curved) {
    vectors += 2 + std::ssize(part.argument.products);
  }
  graph.spend_numbers(vectors * std::ssize(tall.affine.offsets));
  return tall;
}

template <typename Change>
void change_factors(Tall& tall, const Change& change) {
  change(tall.affine.offsets);
  for (TallAffine::Product& product : tall.affine.products) {
    change(product.factors);
  }
  for (Tall::Curved& part : tall.curved) {
    change(part.weights);
  }
}

/// Any vector over very few variables, such as offsets, an intercept, or a column of data times a slope.
std::optional<Tall> as_tall(Graph& graph, const Value& value, int rows) {
  constexpr std::size_t kMostVariables = 8;
  if (value.tall() != nullptr) {
    return changeable(graph, *value.tall());
  }
  Tall tall;
  std::vector<TallAffine::Product>& products = tall.affine.products;
  std::shared_ptr<const Array> ones;
  graph.spend_numbers(rows);
  tall.affine.offsets.resize(rows);
  Entry entry;
  for (int row = 0; row < rows; ++row) {
    if (row < value.shape().rows) {
      entry = value.at(graph, row);
      graph.tidy(entry.form);
    }
    if (!is_affine_for_min(graph, entry)) {
      return std::nullopt;
    }
    tall.affine.offsets[row] = entry.form.constant;
    for (const Term& term : entry.form.terms) {
      auto own = std::ranges::find(products, term.column,
                                   [](const auto& product) { return product.forms[0].terms[0].column; });
      if (own == products.end()) {
        if (products.size() == kMostVariables) {
          return std::nullopt;
        }
        ones = ones ? ones : std::make_shared<const Array>(Array{2, rows, 1, std::vector<double>(rows, 1)});
        graph.spend_numbers(rows);
        own = products.insert(own, {ones, {column_form(term.column)}, std::vector<double>(rows)});
      }
      own->factors[row] = term.coefficient;
    }
  }
  return tall;
}

void add_multiple(Graph& graph, Form& sum, const Form& part, double factor) {
  graph.spend(std::ssize(part.terms));
  sum.constant += factor * part.constant;
  for (const Term& term : part.terms) {
    sum.terms.push_back({term.column, factor * term.coefficient});
  }
}

Form affine_entry(Graph& graph, const TallAffine& affine, int row) {
  Form sum = constant_form(affine.offsets[row]);
  for (const TallAffine::Product& product : affine.products) {
    for_each_in_row(*product.matrix, row, [&](int column, double value) {
      add_multiple(graph, sum, product.forms[column], product.factors[row] * value);
    });
  }
  graph.tidy(sum);
  return sum;
}

void add_curved_entry(Graph& graph, Form& sum, const Tall::Curved& part, int row) {
  add_multiple(graph, sum, graph.apply(*part.atom, affine_entry(graph, part.argument, row), part.parameter),
               part.weights[row]);
}

/// Nothing unless the weights are of one sign.
std::optional<Form> compressed_total(Graph& graph, const Tall::Curved& part) {
  const auto [least, most] = std::ranges::minmax(part.weights);
  if (least < 0 && most > 0) {
    return std::nullopt;
  }
  const double sign = least < 0 ? -1 : 1;
  if (part.atom != &atoms::kSquare) {
    const std::optional<Form> loss = compress_loss(graph, part);
    return loss ? std::optional(sign * *loss) : std::nullopt;
  }
  std::optional<std::vector<Form>> roots = compress_squares(graph, part.argument, part.weights);
  if (!roots) {
    return std::nullopt;
  }
  for (Form& root : *roots) {
    root = graph.apply(atoms::kSquare, std::move(root));
  }
  return sign * total(*roots);
}

}  // namespace

std::optional<Value> tall_product(Graph& graph, const Value& matrix, const Value& vector) {
  // Sparser rows are better left to the sparse factor.
  constexpr std::int64_t kSparsest = 8;
  // Longer entries would each be repeated in every row.
  constexpr std::int64_t kMeanTerms = 4;
  const Array& data = *matrix.matrix();
  if (vector.shape().rank != 1 || vector.tall() != nullptr || !is_tall(data.rows, data.columns) ||
      vector.constant()) {
    return std::nullopt;
  }
  graph.spend_numbers(std::ssize(data.values) / 8 + data.rows);
  if (kSparsest * (std::ssize(data.values) - std::ranges::count(data.values, 0.0)) < matrix.shape().size()) {
    return std::nullopt;
  }
  TallAffine::Product product{matrix.shared_matrix(), {}, std::vector<double>(data.rows, 1)};
  std::int64_t terms = 0;
  for (int column = 0; column < data.columns; ++column) {
    Entry entry = vector.at(graph, column);
    terms += entry.terms();
    if (!is_affine_for_min(graph, entry) || terms > kMeanTerms * data.columns) {
      return std::nullopt;
    }
    product.forms.push_back(std::move(entry.form));
  }
  Tall tall;
  tall.affine.products.push_back(std::move(product));
  tall.affine.offsets.resize(data.rows);
  return Value::of_tall(std::move(tall));
}

std::optional<Value> tall_multiple(Graph& graph, const Value& value, const Value& factors, bool divide) {
  if (value.tall() == nullptr || !fits_rows(factors, value.shape().rows) || !factors.constant()) {
    return std::nullopt;
  }
  const std::vector<double> given = factors.borrowed().numbers(graph, "a factor");
  if (std::ranges::count(given, 0.0) >= (divide ? 1 : std::ssize(given))) {
    return std::nullopt;
  }
  Tall tall = changeable(graph, *value.tall());
  change_factors(tall, [&](std::vector<double>& numbers) {
    for (std::size_t row = 0; row < numbers.size(); ++row) {
      const double factor = given[std::min(row, given.size() - 1)];
      numbers[row] = divide ? numbers[row] / factor : numbers[row] * factor;
    }
  });
  return Value::of_tall(std::move(tall));
}

std::optional<Value> tall_sum(Graph& graph, const Value& left, const Value& right, double sign) {
  const Value& given = left.tall() != nullptr ? left : right;
  const int rows = given.shape().rows;
  if (given.tall() == nullptr || !fits_rows(left, rows) || !fits_rows(right, rows)) {
    return std::nullopt;
  }
  std::optional<Tall> sum = as_tall(graph, left, rows);
  std::optional<Tall> part = as_tall(graph, right, rows);
  if (!sum || !part) {
    return std::nullopt;
  }
  change_factors(*part, [&](std::vector<double>& numbers) {
    std::ranges::for_each(numbers, [&](double& number) { number *= sign; });
  });
  std::ranges::transform(sum->affine.offsets, part->affine.offsets, sum->affine.offsets.begin(), std::plus{});
  std::ranges::move(part->affine.products, std::back_inserter(sum->affine.products));
  std::ranges::move(part->curved, std::back_inserter(sum->curved));
  return Value::of_tall(*std::move(sum));
}

std::optional<Value> tall_atom(Graph& graph, const Atom& atom, const Value& value, double parameter) {
  if (value.tall() == nullptr || !value.tall()->curved.empty() ||
      !(&atom == &atoms::kSquare || Loss::suits(atom))) {
    return std::nullopt;
  }
  const int rows = value.shape().rows;
  Tall tall;
  tall.affine.offsets.resize(rows);
  tall.curved.push_back(
      {&atom, parameter, changeable(graph, *value.tall()).affine, std::vector<double>(rows, 1)});
  return Value::of_tall(std::move(tall));
}

Form tall_entry(Graph& graph, const Tall& tall, int row) {
  Form sum = affine_entry(graph, tall.affine, row);
  for (const Tall::Curved& part : tall.curved) {
    add_curved_entry(graph, sum, part, row);
  }
  graph.tidy(sum);
  return sum;
}

Form tall_total(Graph& graph, const Tall& tall) {
  const int rows = static_cast<int>(tall.affine.offsets.size());
  Form sum;
  for (const double offset : tall.affine.offsets) {
    sum.constant += offset;
  }
  for (const TallAffine::Product& product : tall.affine.products) {
    graph.spend_numbers(std::ssize(product.matrix->values) / 8);
    std::vector<double> totals(product.forms.size());
    for (int row = 0; row < rows; ++row) {
      for_each_in_row(*product.matrix, row,
                      [&](int column, double value) { totals[column] += product.factors[row] * value; });
    }
    for (std::size_t column = 0; column < totals.size(); ++column) {
      add_multiple(graph, sum, product.forms[column], totals[column]);
    }
  }
  for (const Tall::Curved& part : tall.curved) {
    if (const std::optional<Form> whole = compressed_total(graph, part)) {
      add_multiple(graph, sum, *whole, 1);
      continue;
    }
    for (int row = 0; row < rows; ++row) {
      add_curved_entry(graph, sum, part, row);
    }
  }
  graph.tidy(sum);
  return sum;
}

Value with_same_norm(Graph& graph, Value value) {
  if (const Tall* tall = value.tall(); tall != nullptr && tall->curved.empty()) {
    if (auto roots = compress_squares(graph, tall->affine, std::vector<double>(value.shape().rows, 1))) {
      const Shape shape{1, static_cast<int>(roots->size()), 1};
      return Value::of_forms(shape, *std::move(roots));
    }
  }
  return value;
}

}  // namespace saddlenet::language
