#include "coordinator/import/regions.hpp"

#include <fmt/core.h>
#include <metis.h>

#include <algorithm>
#include <array>
#include <map>
#include <set>
#include <stdexcept>

#include "coordinator/network/components.hpp"

namespace saddlenet {
namespace {

std::vector<idx_t> metis_parts(const Grid& grid, idx_t count) {
  auto bus_count = static_cast<idx_t>(grid.buses.size());
  std::vector<std::map<idx_t, idx_t>> lines_to(bus_count);
  Components islands(bus_count);
  for (const GridLine& line : grid.lines) {
    ++lines_to[line.from][line.to];
    ++lines_to[line.to][line.from];
    islands.join(line.from, line.to);
  }
  std::vector<idx_t> starts{0};
  std::vector<idx_t> neighbours;
  std::vector<idx_t> weights;
  for (const auto& around : lines_to) {
    for (const auto& [neighbour, lines] : around) {
      neighbours.push_back(neighbour);
      weights.push_back(lines);
    }
    starts.push_back(static_cast<idx_t>(neighbours.size()));
  }
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  options[METIS_OPTION_SEED] = 1;
  options[METIS_OPTION_NCUTS] = 10;
  options[METIS_OPTION_UFACTOR] = 200;  // A region may be a fifth larger than the mean, to cut fewer lines.
  options[METIS_OPTION_CONTIG] = islands.count() == 1 ? 1 : 0;
  idx_t balanced_quantities = 1;
  idx_t cut = 0;
  std::vector<idx_t> parts(bus_count);
  if (METIS_PartGraphKway(&bus_count, &balanced_quantities, starts.data(), neighbours.data(), nullptr,
                          nullptr, weights.data(), &count, nullptr, nullptr, options.data(), &cut,
                          parts.data()) != METIS_OK) {
    throw std::runtime_error("METIS could not partition the grid");
  }
  return parts;
}

/// Joins the smallest neighbouring groups first. METIS leaves parts empty when they would be tiny.
std::vector<idx_t> merged_parts(const Grid& grid, int count) {
  const int bus_count = static_cast<int>(grid.buses.size());
  Components groups(bus_count);
  std::vector<int> sizes(bus_count, 1);
  const auto join_within = [&](int a, int b, int largest) {
    const int size = sizes[groups.leader(a)] + sizes[groups.leader(b)];
    if (groups.count() > count && groups.leader(a) != groups.leader(b) && size <= largest) {
      groups.join(a, b);
      sizes[groups.leader(a)] = size;
    }
  };
  for (int largest = 2; largest < 2 * bus_count; largest += (largest + 3) / 4) {
    for (const GridLine& line : grid.lines) {
      join_within(line.from, line.to, largest);
    }
  }
  std::vector<idx_t> parts(bus_count);
  for (int i = 1; i < bus_count; ++i) {
    join_within(i - 1, i, bus_count);
  }
  for (int i = 0; i < bus_count; ++i) {
    parts[i] = groups.leader(i);
  }
  return parts;
}

}  // namespace

GridRegions area_regions(const Grid& grid) {
  std::map<double, int> places;
  for (const GridBus& bus : grid.buses) {
    places.emplace(bus.area, 0);
  }
  GridRegions regions;
  for (auto& [area, place] : places) {
    place = static_cast<int>(regions.names.size());
    regions.names.push_back(fmt::format("area{}", area));
  }
  for (const GridBus& bus : grid.buses) {
    regions.of_bus.push_back(places.at(bus.area));
  }
  return regions;
}

GridRegions balanced_regions(const Grid& grid, int count) {
  std::vector<idx_t> parts;
  if (count > 1 && std::ssize(grid.buses) >= 4 * std::int64_t{count} && !grid.lines.empty()) {
    parts = metis_parts(grid, count);
  }
  if (std::ssize(std::set(parts.begin(), parts.end())) != count) {
    parts = merged_parts(grid, count);
  }
  GridRegions regions;
  std::map<idx_t, int> places;
  for (const idx_t part : parts) {
    const auto [entry, fresh] = places.emplace(part, static_cast<int>(places.size()));
    if (fresh) {
      regions.names.push_back(fmt::format("region{}", places.size()));
    }
    regions.of_bus.push_back(entry->second);
  }
  return regions;
}

}  // namespace saddlenet
