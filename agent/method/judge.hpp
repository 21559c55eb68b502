#pragma once

#include <deque>
#include <string>
#include <vector>

#include "agent/method/certificates.hpp"

namespace saddlenet {

/// What the root tells everyone to do with a candidate.
struct Ruling {
  enum class Action : std::uint8_t { kDiscard, kFollowUp, kStop };

  Action action = Action::kDiscard;
  std::int64_t exchange = 0;  ///< Of the candidate.
  Topic follow_up = Topic::kConfirm;
  double extent = 0;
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

  void archive(Archive& archive) { archive(suspicion_, waiting_, stopped_at_, proof_); }

 private:
  Sheet first_look(Reading reading);
  Sheet rule_on(const Reading& reading, const Assessment& assessment);
  Sheet follow_up(Reading reading, Topic topic);
  Sheet stop(const Reading& reading, Status status, int culprit, bool measured);
  [[nodiscard]] bool passes(const Reading& reading, const Assessment& assessment) const;
  [[nodiscard]] Measurement measurement_of(const Reading& reading, const Assessment& assessment) const;
  void publish(const Reading& reading, const Assessment& assessment);

  const Context& context_;
  bool best_replies_;  ///< The averaging methods measure their gap by best replies.
  Suspicion suspicion_;
  std::vector<Reading> waiting_;  ///< For their follow-up ballots.
  std::optional<Reading> stopped_at_;
  std::string proof_;
  std::deque<Measurement> published_;
};

}  // namespace saddlenet
