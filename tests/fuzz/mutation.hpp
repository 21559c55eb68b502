// A seeded stand-in for a fuzzer, quick enough for every test run.
#pragma once

#include <random>
#include <string>
#include <vector>

namespace saddlenet::fuzz {

/// One of `seeds` after a few edits, each of which deletes a piece or splices in a piece of a seed.
inline std::string mutated(const std::vector<std::string>& seeds, std::mt19937& engine) {
  std::string text = seeds[engine() % seeds.size()];
  for (auto edits = 1 + engine() % 3; edits > 0; --edits) {
    const std::string& donor = seeds[engine() % seeds.size()];
    const std::size_t place = engine() % (text.size() + 1);
    const std::size_t removed = engine() % 4 == 0 ? engine() % 12 : engine() % 2;
    const std::size_t from = engine() % donor.size();
    const std::size_t taken = engine() % 4 == 0 ? engine() % 12 : engine() % 2;
    text.replace(
        place, removed,
        engine() % 50 == 0 ? std::string(1, static_cast<char>(engine())) : donor.substr(from, taken));
  }
  return text;
}

}  // namespace saddlenet::fuzz
