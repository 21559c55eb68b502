// The files of examples/, as built into the program.
#pragma once

#include <span>
#include <string_view>
#include <vector>

namespace saddlenet {

struct Starter {
  std::string_view name;
  std::string_view about;
};

struct StarterFile {
  std::string_view name;
  std::string_view content;
};

std::span<const Starter> starters();
/// NAME.json or NAME.m first, then the files that go with it. Empty for an unknown name.
std::vector<StarterFile> starter_files(std::string_view name);

}  // namespace saddlenet
