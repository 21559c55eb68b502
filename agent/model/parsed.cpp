#include "agent/model/parsed.hpp"

#include <array>
#include <unordered_map>

namespace saddlenet::language {

std::shared_ptr<const Parsed> parse_once(std::string_view text, bool is_constraint) {
  constexpr std::size_t kLongestKept = 1000;
  constexpr std::size_t kMostKept = 128;
  thread_local std::array<std::unordered_map<std::string_view, std::shared_ptr<const Parsed>>, 2> by_kind;
  auto& kept = by_kind.at(is_constraint ? 1 : 0);
  if (const auto found = kept.find(text); found != kept.end()) {
    return found->second;
  }
  const auto parsed = std::make_shared<Parsed>(Parsed{std::string(text), {}});
  parsed->tree =
      is_constraint ? parse_comparison(parsed->text) : Comparison{.left = parse_expression(parsed->text)};
  if (kept.size() == kMostKept) {
    kept.clear();
  }
  if (text.size() <= kLongestKept) {
    kept.emplace(parsed->text, parsed);
  }
  return parsed;
}

}  // namespace saddlenet::language
