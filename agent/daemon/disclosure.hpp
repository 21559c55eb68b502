// What may leave a daemon for its coordinator. docs/security.md says the same in words.
#pragma once

#include "agent/shared/io/codec.hpp"

namespace saddlenet {

struct Discretion {
  bool is_private = false;           ///< Its model, cost and variables stay at home.
  bool keeps_contributions = false;  ///< They do not stand in for it, or it withholds them.
  bool withholds = false;            ///< Nor does it tell their weight in a shortfall.
  bool keeps_flows = false;          ///< As in Seed.
};

/// Of a private agent, only the fields that this lists: a new one is withheld until it is added.
void disclose(const Outcome& outcome, const Discretion& discretion, wire::Outcome& out);
/// The same for a sample of its progress.
void disclose(const Outcome& latest, const Discretion& discretion, wire::Progress::Sample& out);

}  // namespace saddlenet
