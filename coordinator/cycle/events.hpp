// What the lifecycle is told, and what it asks for in return.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "agent/shared/io/codec.hpp"
#include "agent/shared/result/result.hpp"
#include "coordinator/cycle/placement.hpp"
#include "coordinator/run/run.hpp"
#include "coordinator/seeding/plan.hpp"

namespace saddlenet {

struct Now {
  double seconds = 0;       ///< On a clock that never goes back. Every decision goes by this one.
  double unix_seconds = 0;  ///< Only for what is written down.
};

/// Where a report came from.
struct Caller {
  std::string connection;
  std::string origin;
  std::string key;
};

/// The agents' names, by public key.
using TrustedKeys = std::map<std::string, std::string>;

namespace event {

struct Tick {
  std::uint64_t dropped = 0;  ///< Messages so far that were no reports.
};
/// A report whose key is its name's.
struct Heard {
  const wire::Report* report = nullptr;
  Caller caller;
};
/// An order that was not sent.
struct Undelivered {
  std::string connection;
  wire::Order::KindCase kind = wire::Order::KIND_NOT_SET;
  bool is_closed = false;  ///< Otherwise the connection's queue was full.
};
struct Interrupted {};
/// One of the launched processes.
struct Exited {
  int process = 0;
  std::string how;
};
struct ProblemRead {
  std::optional<Problem> problem;
  std::string fault;  ///< Why there is none.
  TrustedKeys keys;
};
/// By Effects::solve, or by a launch that failed.
struct Solved {
  RunReport report;
};
struct Recorded {
  std::string fault;
};
struct Stored {
  bool is_durable = false;  ///< A successor would find it.
};

}  // namespace event

using Event = std::variant<event::Tick, event::Heard, event::Undelivered, event::Interrupted, event::Exited,
                           event::ProblemRead, event::Solved, event::Recorded, event::Stored>;

/// To be done in this order. Pointers are valid until the event that answers them.
struct Effects {
  struct Order {
    std::string connection;
    wire::Order::KindCase kind = wire::Order::KIND_NOT_SET;
    std::string bytes;
  };

  std::vector<Order> orders;
  std::vector<std::string> notices;  ///< Which may come again and again.
  bool dismiss = false;              ///< Kill the launched processes.
  std::optional<std::string> ledger;
  bool awaits_record = false;     ///< Answer that with Recorded.
  std::shared_ptr<Result> store;  ///< Answer with Stored.
  bool read_problem = false;      ///< Answer with ProblemRead.
  Plan plan;
  const Problem* solve = nullptr;        ///< In this process, by that plan; answer with Solved.
  const Placement* placement = nullptr;  ///< With this, launch processes for it instead.
  bool tick = false;                     ///< After the other answers.
};

}  // namespace saddlenet
