// A member's disk and charger. It knows what the charger may be doing from what it was handed, and from
// nothing that a Follower or a coordinator believes.
#pragma once

#include <algorithm>
#include <map>
#include <stdexcept>
#include <vector>

#include "agent/daemon/follower.hpp"

namespace saddlenet::world {

struct Plan {
  std::uint64_t run = 0;
  std::int64_t cycle = 0;
  std::vector<double> kw;
};

class Site final : public Premises {
 public:
  enum class Command : std::uint8_t { kQuick, kSlow, kFailing, kHanging };

  explicit Site(const double& now) : now_(now) {}

  void stage(const std::string& /*json*/) override { require_space(); }
  void record(const wire::Ledger& ledger) override {
    require_space();
    disk = ledger_bytes(ledger);
  }
  void publish(const std::string& json, Publication kind) override {
    require_space();
    const std::size_t id = json.find("\"run_id\"");
    const std::uint64_t run =
        std::stoull(json.substr(json.find('"', json.find(':', id)) + 1, 16), nullptr, 16);
    if (kind == Publication::kResult && (handed.empty() || handed.back().run != run)) {
      handed.push_back(solved.at(run));
      for (Plan& earlier : handed) {
        earlier.cycle = std::min(earlier.cycle, handed.back().cycle);
      }
    }
  }
  void tell_program(const Action& /*action*/) override {}
  void start(const Action& action) override {
    require_space();
    running_ = action.is_failure ? 0 : action.run;
    const Command kind = action.is_failure ? Command::kQuick : command;
    succeeds_ = kind != Command::kFailing;
    ends_at_ = now_ + (kind == Command::kHanging ? HUGE_VAL : kind == Command::kSlow ? 2.5 : 0.01);
  }
  std::optional<Deed> poll() override {
    if (now_ < ends_at_) {
      return std::nullopt;
    }
    if (const auto done = std::ranges::find(handed, running_, &Plan::run);
        succeeds_ && done != handed.end()) {
      handed.erase(handed.begin(), done);
      confirmed_ = running_;
    }
    return Deed{succeeds_};
  }
  void abort() override {
    succeeds_ = false;
    ends_at_ = now_;
  }
  void log(const std::string& /*text*/, bool /*is_fault*/) override {}

  void mend_command() {
    command = Command::kQuick;
    ends_at_ = std::min(ends_at_, now_);
  }
  [[nodiscard]] bool is_settled() const {
    return handed.empty() || (handed.size() == 1 && handed[0].run == confirmed_);
  }

  Command command = Command::kQuick;
  bool is_full = false;
  std::string disk;
  std::map<std::uint64_t, Plan> solved;  ///< By run.
  std::vector<Plan> handed;              ///< The last that it confirmed, and all since.

 private:
  void require_space() const {
    if (is_full) {
      throw std::runtime_error("no space left");
    }
  }

  const double& now_;
  std::uint64_t running_ = 0;
  std::uint64_t confirmed_ = 0;
  bool succeeds_ = false;
  double ends_at_ = 0;
};

}  // namespace saddlenet::world
