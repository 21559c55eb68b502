#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "agent/method/criterion.hpp"

namespace saddlenet {

/// What the root tells everyone to do with a candidate.
struct Ruling {
  enum class Action : std::uint8_t { kDiscard, kFollowUp, kStop };

  Action action = Action::kDiscard;
  std::int64_t exchange = 0;  ///< Of the candidate.
  SecondLook look;
  bool inquire = false;
  bool slow = false;
  bool supplied = false;  ///< As in Reading.
  Status status = Status::kRunning;
  int culprit = -1;  ///< The agent that knows most about why the run ends.
  std::optional<Measurement> measured;

  [[nodiscard]] Sheet to_sheet(std::vector<Part> parts = {}) const;
  static Ruling from_sheet(const Sheet& sheet);
};

/// The root's side of stopping: it turns totals into rulings.
class Judge {
 public:
  explicit Judge(const Context& context);

  Sheet decide(const Ballot& total);

  /// Adds what only the root knows about the candidate at which the run stopped.
  void describe(Outcome& outcome) const;
  std::vector<Measurement> take_measurements();

  void archive(Archive& archive) { archive(*criterion_, waiting_, stopped_at_); }

 private:
  Sheet rule(Reading reading, const Assessment& assessment, const Decision& decision);
  [[nodiscard]] Measurement measurement_of(const Reading& reading, const Assessment& assessment) const;
  void publish(const Reading& reading, const Assessment& assessment);

  const Context& context_;
  bool solves_locally_;
  std::unique_ptr<Criterion> criterion_;
  std::vector<Reading> waiting_;  ///< For their follow-up ballots.
  std::optional<Reading> stopped_at_;
  std::deque<Measurement> published_;
};

}  // namespace saddlenet
