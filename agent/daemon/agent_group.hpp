#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "agent/base/threads/team.hpp"
#include "agent/base/threads/thread_choice.hpp"
#include "agent/daemon/rounds_codec.hpp"

namespace saddlenet {

/// An exception from one agent's method.
class AgentFault : public std::runtime_error {
 public:
  AgentFault(std::string agent_name, const std::string& cause)
      : std::runtime_error(cause), agent(std::move(agent_name)) {}
  std::string agent;
};

/// The agents of one process, with no I/O. They take each exchange together: messages among them go through
/// memory, and all messages for one other process make one batch.
class AgentGroup {
 public:
  using MethodMaker = std::function<std::unique_ptr<Method>(const AgentSetup&)>;

  struct Options {
    MethodMaker make;  ///< Several threads may call it at once.
    bool checkpoints = false;
    int threads = 1;  ///< At most. The numbers do not depend on it.
  };

  /// Throws MalformedMessage or AgentFault.
  AgentGroup(const wire::Seed& seed, const Options& options);

  void sign_batches(std::uint64_t incarnation) {
    for (wire::Batch& batch : batches_) {
      batch.set_incarnation(incarnation);
    }
  }

  /// `peer` is a place in the seed's peers. Throws AgentFault, as do advance() and restore().
  void receive(int peer, const wire::Batch& batch);
  [[nodiscard]] bool can_advance();
  /// Works until it is stuck, or has batches to send, or has done one exchange.
  void advance();
  void ask();
  void probe();
  /// Sends again whatever a peer may have missed.
  void repeat(int peer);
  void request_stop(Status reason);
  /// Hands over the batches that are complete, and forgets them.
  void flush(const std::function<void(int peer, std::string_view bytes)>& send);

  [[nodiscard]] bool wants_checkpoint() const {
    return agents_.back().rounds->wants_checkpoint() && !in_pass_;
  }
  void checkpoint(std::int64_t gap, wire::Checkpoint& out);
  void checkpoint_stored();
  void restore(const wire::Checkpoint& checkpoint);

  [[nodiscard]] bool finished() const { return !in_pass_ && agents_.back().rounds->finished(); }
  [[nodiscard]] std::int64_t completed() const { return agents_.back().rounds->completed(); }
  /// The first few agents elsewhere that hold these up.
  [[nodiscard]] std::vector<int> waiting_for(std::size_t most) const;

  [[nodiscard]] std::size_t size() const { return agents_.size(); }
  [[nodiscard]] int index(std::size_t place) const { return agents_[place].index; }
  [[nodiscard]] const Rounds& rounds(std::size_t place) const { return *agents_[place].rounds; }
  [[nodiscard]] std::uint64_t bytes_sent(std::size_t place) const { return agents_[place].bytes_sent; }
  [[nodiscard]] std::uint64_t bytes_sent() const { return bytes_sent_; }
  /// Calls action(place) for each agent, on all its threads.
  void for_each(const Team::Action& action) { team_.for_each(size(), action); }
  /// Batches and messages that reached no agent.
  [[nodiscard]] std::uint64_t dropped() const { return dropped_; }
  /// The method at the root of the tree, if it is here.
  [[nodiscard]] Method* root() const { return root_; }

 private:
  /// Where a slot leads.
  struct Destination {
    int index = 0;
    int peer = -1;  ///< For a neighbour in another process.
  };

  struct Hosted final : Transport {
    void send(int slot, const Header& header, const Payload& payload) override;
    /// -1 if that agent is no neighbour.
    [[nodiscard]] int slot_of(int neighbour) const;

    AgentGroup* group = nullptr;
    std::string name;
    int index = 0;
    std::vector<Destination> destinations;
    std::unique_ptr<Rounds> rounds;
    std::uint64_t bytes_sent = 0;
  };

  /// An agent's place in the order of a pass.
  struct Turn {
    Rounds* rounds = nullptr;
    Hosted* agent = nullptr;
    std::int64_t idle = 0;    ///< The exchanges by which it is ahead.
    std::int64_t passes = 0;  ///< Those that it has had its visit in.
  };

  /// False if the agent must wait.
  bool visit(std::size_t place);
  Hosted* find(int index);
  void connect(Hosted& agent, const wire::AgentSetup& setup, const wire::Seed& seed);
  void transmit(Hosted& sender, const Destination& destination, const Header& header, const Payload& payload);

  std::vector<Hosted> agents_;  ///< In rising index.
  std::vector<int> indices_;    ///< Theirs, close together for the search.
  std::vector<Turn> order_;     ///< Those with neighbours elsewhere come first, so their batches leave early.
  std::size_t outward_ = 0;     ///< How many those are.
  std::size_t turn_ = 0;        ///< The first in order_ that this pass has yet to visit.
  std::int64_t passes_ = 0;
  bool in_pass_ = false;  ///< Some have had their visit.
  double pass_seconds_ = 0;
  Lookahead lookahead_;
  Team team_;
  ThreadChoice choice_;
  Method* root_ = nullptr;

  std::mutex sending_;
  std::vector<wire::Batch> batches_;                   ///< One per peer.
  std::vector<int> filled_;                            ///< Peers whose batch has messages.
  std::vector<std::pair<int, std::string>> overflow_;  ///< Early parts of batches too large for one message.
  std::string frame_;
  std::vector<MessageView> messages_;
  Payload payload_;
  std::uint64_t bytes_sent_ = 0;
  std::uint64_t dropped_ = 0;
};

}  // namespace saddlenet
