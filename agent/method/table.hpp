// The methods of methods.def.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "agent/shared/common/method_spec.hpp"

namespace saddlenet {

class Iteration;
struct Context;

/// In the table's order.
std::span<const MethodSpec> all_methods();
/// Null if there is none of that name, as for "auto".
const MethodSpec* find_method(std::string_view name);
/// "auto", and then each method's name.
std::vector<std::string_view> method_choices();

/// A method's place among those choices, and the reverse. Null stands for `auto`.
std::uint32_t method_number(const MethodSpec* method);
const MethodSpec* method_numbered(std::size_t number);

/// Of the method in the context's setup.
std::unique_ptr<Iteration> make_iteration(Context& context);

}  // namespace saddlenet
