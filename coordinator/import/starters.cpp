#include "coordinator/import/starters.hpp"

#include <algorithm>
#include <array>

namespace saddlenet {

std::span<const Starter> starters() {
  static constexpr std::array kStarters{
      Starter{"fleet", "vehicles from a spreadsheet charge behind one feeder"},
      Starter{"depot", "chargers that are off, or on with a least current, share a transformer"},
      Starter{"homes", "homes from a workbook, with their loads from a meter export"},
      Starter{"dispatch", "power stations and a battery meet demand and reserve"},
      Starter{"grid", "a MATPOWER case of nine buses, for `saddlenet import`"},
      Starter{"learning", "three sites fit one classifier, each from its own samples"},
      Starter{"batteries", "homes with batteries share a transformer, and maximise their earnings"},
      Starter{"multinomial", "three sites fit one classifier with a matrix of weights"},
      Starter{"multitask", "the paper's learning with a nuclear norm, through a semidefinite matrix"},
      Starter{"traffic", "drivers choose routes whose delays rise steeply with their load"},
      Starter{"robots", "robots with matrix-shaped states keep formation on one supply"},
      Starter{"game", "a zero-sum game whose payoffs are spread over the agents"},
      Starter{"robust", "a saddle problem with own and shared variables for both players"},
      Starter{"paper", "the experiment of Mateos-Núñez and Cortés"},
      Starter{"switching", "one-way links that take turns"},
      Starter{"conjugate", "dual decomposition as the Fenchel-conjugate form"},
      Starter{"private", "agents that keep their models to themselves"},
      Starter{"schema", "the JSON Schema of problem files, for an editor"},
  };
  return kStarters;
}

std::vector<StarterFile> starter_files(std::string_view name) {
  std::vector<StarterFile> files{
#include "starter_files.inc"
  };
  std::erase_if(files, [&](const StarterFile& file) {
    return file.name.substr(0, file.name.find_first_of(".-")) != name;
  });
  std::stable_partition(files.begin(), files.end(), [&](const StarterFile& file) {
    return file.name.substr(name.size()) == ".json" || file.name.substr(name.size()) == ".m";
  });
  return files;
}

}  // namespace saddlenet
