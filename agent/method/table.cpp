#include "agent/method/table.hpp"

#include <algorithm>
#include <array>

#include "agent/network/iteration/iteration.hpp"

namespace saddlenet {

#define SADDLENET_METHOD(NAME, ...) std::unique_ptr<Iteration> make_##NAME(Context& context);
#include "agent/method/methods.def"
#undef SADDLENET_METHOD

namespace {

constexpr MethodTraits kSplittingTraits{.default_tolerance = 1e-6,
                                        .default_rounds = 100'000,
                                        .default_rounds_per_agent = 100,
                                        .high_accuracy = true,
                                        .solves_locally = true,
                                        .edge_state = true,
                                        .auxiliary_method = "splitting"};

constexpr MethodTraits kInteriorTraits{.default_tolerance = 1e-6,
                                       .default_rounds = 100'000,
                                       .default_rounds_per_agent = 1000,
                                       .high_accuracy = true,
                                       .solves_locally = true,
                                       .self_certifying = true,
                                       .auxiliary_method = "interior"};

// Their error falls as 1 / sqrt(rounds).
constexpr MethodTraits kAveragingTraits{.default_tolerance = 1e-2,
                                        .default_rounds = 1'000'000,
                                        .averaging = true,
                                        .auxiliary_method = "subgradient"};

constexpr std::array kSpecs{
#define SADDLENET_METHOD(NAME, ...) MethodSpec{.name = #NAME, __VA_ARGS__},
#include "agent/method/methods.def"
#undef SADDLENET_METHOD
};

constexpr std::array kFactories{
#define SADDLENET_METHOD(NAME, ...) make_##NAME,
#include "agent/method/methods.def"
#undef SADDLENET_METHOD
};

}  // namespace

std::span<const MethodSpec> all_methods() { return kSpecs; }

const MethodSpec* find_method(std::string_view name) {
  const auto* found = std::ranges::find(kSpecs, name, &MethodSpec::name);
  return found == kSpecs.end() ? nullptr : found;
}

std::vector<std::string_view> method_choices() {
  std::vector<std::string_view> names{"auto"};
  for (const MethodSpec& method : kSpecs) {
    names.push_back(method.name);
  }
  return names;
}

std::uint32_t method_number(const MethodSpec* method) {
  return method == nullptr ? 0 : method - kSpecs.data() + 1;
}

const MethodSpec* method_numbered(std::size_t number) {
  return number == 0 ? nullptr : &kSpecs.at(number - 1);
}

std::unique_ptr<Iteration> make_iteration(Context& context) {
  return kFactories.at(method_number(&context.method()) - 1)(context);
}

}  // namespace saddlenet
