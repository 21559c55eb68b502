// Typed reductions. A struct lists its fields once, with the operation that merges each:
//
//     struct Load {
//       static constexpr Topic kTopic = kFirstMethodTopic;
//       double total = 0;
//       double peak = 0;
//       void fields(Fields& f) { f.sum(total); f.max(peak); }
//     };
//
// The same list serves pack() and unpack(). A decision is never merged, and lists its fields with value().
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include "agent/network/collective/buffer.hpp"

namespace saddlenet {

class Fields {
 public:
  /// For packing.
  Fields(Operands& operands, std::vector<BlockOperands>* blocks) : out_(&operands), out_blocks_(blocks) {}
  /// For unpacking; throws std::runtime_error as soon as the numbers do not fit.
  Fields(const Operands& operands, std::span<const BlockOperands> blocks)
      : sums_(operands.sums), maxima_(operands.maxima), blocks_(blocks) {}

  /// Each takes doubles, flags and counts. The maximum of flags says whether any agent set its own.
  template <class... Numbers>
  void sum(Numbers&... numbers) {
    (visit(numbers, &Operands::sums, sums_), ...);
  }
  template <class... Numbers>
  void max(Numbers&... numbers) {
    (visit(numbers, &Operands::maxima, maxima_), ...);
  }
  void min(double& number) {
    double negated = -number;
    max(negated);
    number = -negated;
  }
  template <class... Numbers>
  void value(Numbers&... numbers) {
    sum(numbers...);
  }
  template <class Enum>
  void choice(Enum& option, Enum last) {
    auto place = static_cast<std::int64_t>(option);
    value(place);
    expect_layout(place <= static_cast<std::int64_t>(last));
    option = static_cast<Enum>(place);
  }

  /// Calls visit(item) to list each item's fields. Lengths do not travel: a list that is empty before it is
  /// unpacked takes all that is left, so it must come last.
  template <class Item, class Visit>
  void list(std::vector<Item>& items, Visit visit) {
    if (out_ == nullptr && items.empty()) {
      while (!is_exhausted()) {
        visit(items.emplace_back());
      }
      return;
    }
    for (Item& item : items) {
      visit(item);
    }
  }
  template <class Item>
  void list(std::vector<Item>& items) {
    list(items, [this](Item& item) { item.fields(*this); });
  }
  void sum_list(std::vector<double>& numbers) {
    list(numbers, [this](double& number) { sum(number); });
  }
  void value_list(std::vector<double>& numbers) { sum_list(numbers); }

  /// It too must come last.
  template <class Item, class Visit>
  void optional(std::optional<Item>& item, Visit visit) {
    if (out_ == nullptr && !is_exhausted()) {
      item.emplace();
    }
    if (item) {
      visit(*item);
    }
  }

  /// One item for each block that this agent carries, with the block's number in `block`. The total has one
  /// for each block that any agent carries. Calls visit(item, its own Fields).
  template <class Item, class Visit>
  void blocks(std::vector<Item>& items, Visit visit) {
    if (out_ != nullptr) {
      out_blocks_->reserve(items.size());
      for (Item& item : items) {
        Fields own(out_blocks_->emplace_back(BlockOperands{item.block, {}}).operands, nullptr);
        visit(item, own);
      }
      return;
    }
    items.reserve(blocks_.size());
    for (const BlockOperands& block : std::exchange(blocks_, {})) {
      Item& item = items.emplace_back();
      item.block = block.block;
      Fields own(block.operands, {});
      visit(item, own);
      expect_layout(own.is_exhausted());
    }
  }
  template <class Item>
  void blocks(std::vector<Item>& items) {
    blocks(items, [](Item& item, Fields& own) { item.fields(own); });
  }

  [[nodiscard]] bool is_exhausted() const { return sums_.empty() && maxima_.empty(); }

 private:
  template <class Number>
  void visit(Number& number, std::vector<double> Operands::*written, std::span<const double>& unread) {
    if (out_ != nullptr) {
      (out_->*written).push_back(static_cast<double>(number));
    } else if constexpr (std::is_same_v<Number, double>) {
      expect_layout(!unread.empty());
      number = std::exchange(unread, unread.subspan(1)).front();
    } else {
      static_assert(std::is_same_v<Number, bool> || std::is_same_v<Number, std::int64_t>);
      number = static_cast<Number>(read_whole(unread, std::is_same_v<Number, bool> ? 1 : kLargestCount));
    }
  }

  Operands* out_ = nullptr;
  std::vector<BlockOperands>* out_blocks_ = nullptr;
  std::span<const double> sums_;
  std::span<const double> maxima_;
  std::span<const BlockOperands> blocks_;
};

template <class Typed>
ReductionBuffer pack(Typed typed) {
  ReductionBuffer buffer;
  Fields fields(buffer.head, &buffer.blocks);
  typed.fields(fields);
  return buffer;
}

/// `typed` may bring lengths and other facts that its fields() needs. Throws std::runtime_error.
template <class Typed>
Typed unpack(const ReductionBuffer& buffer, Typed typed = {}) {
  Fields fields(buffer.head, buffer.blocks);
  typed.fields(fields);
  expect_layout(fields.is_exhausted());
  return typed;
}

/// A decision's numbers for one block, one for each entry.
struct BlockValues {
  int block = 0;
  std::vector<double> values;

  void fields(Fields& f) { f.value_list(values); }
};

}  // namespace saddlenet
