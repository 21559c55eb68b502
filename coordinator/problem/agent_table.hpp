// One agent per row of a table.
#pragma once

#include <string>
#include <vector>

#include "agent/shared/input/body_reader.hpp"

namespace saddlenet {

struct TableAgent {
  std::string name;
  std::string place;  ///< "fleet.csv:7".
  Data data;
  bool sound = true;
};

/// Reads the table that an entry of "agents_from" names. A row's data is the columns that `body` mentions;
/// the others are listed in `notes`. Unnamed rows are called `prefix` and their number.
std::vector<TableAgent> read_agent_table(const JsonField& field, const ModelSource& body,
                                         const PublicData& public_data, const std::string& prefix,
                                         DataReader& reader, std::vector<std::string>& notes,
                                         FaultList& faults);

}  // namespace saddlenet
