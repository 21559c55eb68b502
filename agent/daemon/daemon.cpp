#include "agent/daemon/daemon.hpp"

#include <fmt/core.h>
#include <sched.h>

#include <csignal>
#include <cstdlib>
#include <deque>

#include "agent/base/threads/core_binding.hpp"
#include "agent/daemon/follower_tender.hpp"
#include "agent/daemon/hosted_run.hpp"
#include "agent/daemon/launcher_tie.hpp"
#include "agent/daemon/own_model.hpp"
#include "agent/daemon/own_premises.hpp"
#include "agent/daemon/settings.hpp"
#include "agent/model/input_error.hpp"
#include "agent/shared/io/revisions.hpp"
#include "agent/shared/result/output_file.hpp"
#include "agent/shared/result/text.hpp"
#include "proto/protocol.hpp"

namespace saddlenet {
namespace {

/// Each tick sends a report.
constexpr double kRunningTickSeconds = 0.25;
constexpr double kIdleTickSeconds = 1;
/// How long a process that cannot start tries to tell the coordinator why.
constexpr double kComplaintSeconds = 1.5;
/// A process that was paused may find the orders of many cycles.
constexpr std::size_t kMostTurningPoints = 16;

class Daemon {
 public:
  Daemon(const Settings& settings, Log& log) : settings_(settings), options_(settings.options), log_(log) {
    loop_.on_signals({SIGTERM, SIGINT, SIGHUP, LauncherTie::kDeathSignal},
                     [this](int number) { on_signal(number); });
    launcher_.ask_for_signal();
    if (launcher_.is_orphan()) {
      exit_code_ = 1;
      return;
    }
    std::optional<wire::Checkpoint> record;
    try {
      record = open();
    } catch (const std::exception& error) {
      log_.error(error.what());
      complain(error.what(), dynamic_cast<const InputError*>(&error) != nullptr ? 2 : 1);
    }
    // A run that is resumed keeps the model that it began with.
    if (!record && !complaint_ && !read_model()) {
      complain("its model file is faulty; its own log has the cause", 2);
    }
    if (record && !complaint_) {
      log_.info("resuming the run in " + store_->file().string());
      begin(*std::move(record));
    }
    dial();
    tend_follower();
    ticked_at_ = monotonic_seconds();
    ticker_.start(kRunningTickSeconds);
  }

  int serve() {
    while (!exit_code_) {
      if (run_ && run_->has_work()) {
        run_->work();
        if (run_->has_work()) {
          loop_.poll();
        } else if (options_.crowded) {
          // While the others take their turns our messages arrive, and one wake-up then serves for all.
          sched_yield();
        }
      } else {
        loop_.wait();
      }
      follow_up();
    }
    if (run_ && run_->stage() != wire::STAGE_ENDED && run_->is_cut_short()) {
      run_->work();
      send_report();
      run_->linger();
    }
    if (coordinator_) {
      coordinator_->linger();
    }
    return leave();
  }

 private:
  /// Leaves no socket file, and returns the exit code.
  int leave() {
    listener_.reset();
    launcher_.tidy_if_orphan();
    return *exit_code_;
  }

  std::optional<wire::Checkpoint> open() {
    std::optional<wire::Checkpoint> record;
    if (!options_.state_dir.empty()) {
      record = store_.emplace(options_.state_dir, options_.id).load();
    }
    if (record && !record->seed().agents().empty() && addressee_of(record->seed()) != options_.id) {
      throw std::runtime_error(fmt::format("cannot use the checkpoint {}: it belongs to {}",
                                           store_->file().string(), addressee_of(record->seed())));
    }
    if (!options_.output_file.empty()) {
      check_output(options_.output_file);
    }
    if (!options_.worker && !launcher_.has_launcher()) {
      follower_.emplace(options_.id, premises_, premises_.stored_ledger());
    }
    Listener::Handlers handlers{
        .on_message = [this](const Incoming& message) { on_batch(message); },
        .admits = [this](const std::string& key, const std::string& origin) { return admits(key, origin); }};
    if (!launcher_.has_launcher()) {
      handlers.on_trouble = [this](const std::string& why) { log_.trouble(why); };
      loop_.serve_status(status_name_of(options_.id), [this] { return status_line(); });
    }
    listener_.emplace(loop_, settings_.listen, link_options(false), std::move(handlers));
    Address advertised = settings_.advertise;
    advertised.port = advertised.port == 0 ? listener_->address().port : advertised.port;
    address_ = advertised.text();
    log_.info(fmt::format("listening on {}; calling the coordinator at {}", listener_->address().text(),
                          settings_.coordinator.text()));
    return record;
  }

  bool read_model() {
    try {
      model_.read();
      return true;
    } catch (const InputError& error) {
      log_.error(error.what());
      return false;
    }
  }

  void complain(const std::string& cause, int exit_code) {
    complaint_ = valid_utf8(cause);
    complaint_exit_code_ = exit_code;
    exit_at_ = monotonic_seconds() + kComplaintSeconds;
  }

  [[nodiscard]] LinkOptions link_options(bool two_way) const {
    return {two_way, settings_.keys, options_.high_water_mark,
            two_way ? kLargestOrderBytes : kLargestBatchBytes};
  }

  void dial() {
    const auto on_trouble = [this](const std::string& why) {
      log_.trouble(fmt::format("cannot join the coordinator at {}: {}", settings_.coordinator.text(), why));
    };
    coordinator_.emplace(loop_, settings_.coordinator, settings_.coordinator_key, link_options(true),
                         Dialer::Handlers{[this](const Incoming& message) { on_order(message); },
                                          [this](bool) { on_connected(); }, on_trouble});
  }

  void on_connected() {
    welcomed_ = false;
    // Each coordinator may bring a new run, even in place of the one held, and the data may have changed.
    if (!complaint_) {
      read_model();
    }
    if (run_ && model_.has_changed()) {
      log_.info(options_.model_file + " has changed since the run began; only a new run will use it");
    }
    send_report();
  }

  bool admits(const std::string& key, const std::string& origin) {
    if (run_ && run_->knows_key(key)) {
      return true;
    }
    // A neighbour that is ahead of us calls before we know its key, and simply calls again.
    if (run_ || !coordinator_->connected()) {
      log_.trouble(fmt::format("refused a caller at {}: its key {} is no neighbour's", origin, key));
    }
    return false;
  }

  void on_batch(const Incoming& message) {
    if (!run_ || !parse_message(message.bytes(), batch_) || batch_.protocol() != kProtocolVersion ||
        !run_->receive(batch_, message)) {
      ++dropped_;
    }
  }

  void on_order(const Incoming& message) {
    wire::Order order;
    if (!parse_message(message.bytes(), order)) {
      ++dropped_;
    } else if (complaint_ && order.standing() && model_.is_unreadable() && !options_.once) {
      log_.info("waiting for the model to be mended");
      complaint_.reset();
      exit_at_.reset();
      send_report();
    } else if (complaint_) {
      exit_code_ = complaint_exit_code_;
    } else if (order.has_refusal()) {
      log_.trouble(fmt::format("the coordinator refused this {}: ", options_.worker ? "worker" : "agent") +
                   order.refusal() +
                   (order.protocol() < kProtocolVersion ? "; the coordinator must be upgraded" : ""));
    } else if (order.protocol() == kProtocolVersion) {
      if (!std::exchange(welcomed_, true)) {
        log_.info("joined the coordinator");
      }
      take_order(std::move(order));
    }
  }

  void take_order(wire::Order order) {
    const bool ours = run_ && run_->id() == order.run();
    const bool releases = order.has_release() && (ours || !run_ || order.closing().after_attempts());
    if ((order.has_seed() && !ours) || releases || order.has_roll_call()) {
      if (turning_points_.size() == kMostTurningPoints) {
        turning_points_.pop_front();
      }
      turning_points_.push_back(std::move(order));
    } else if (ours) {
      run_->obey(order);
    }
  }

  /// Does what a handler may not, since it might be running beside a computation.
  void follow_up() {
    if (run_ && run_->misfit()) {
      const std::string cause =
          fmt::format("cannot use the checkpoint {}: its state does not fit", store_->file().string());
      log_.error(fmt::format("{} ({}). Delete it to give up that run", cause, *run_->misfit()));
      run_.reset();
      turning_points_.clear();
      complain(cause, 1);
      send_report();
    }
    if (tender_.is_due()) {
      tend_follower();
    }
    while (!turning_points_.empty() && !exit_code_ && !tender_.is_leaving()) {
      wire::Order order = std::move(turning_points_.front());
      turning_points_.pop_front();
      if (order.has_roll_call()) {
        read_model();
        roll_call_ = order.roll_call();
        if (follower_) {
          follower_->note_roll_call();
        }
        send_report();
      } else if (order.has_release()) {
        release(order);
      } else if (!run_ || run_->id() != order.run()) {
        take_seed(*order.mutable_seed());
      }
    }
    if (run_ && run_->take_news()) {
      send_report();
    }
  }

  void take_seed(wire::Seed& seed) {
    if (run_) {
      log_.info("the coordinator has replaced the run that this agent held");
    }
    const std::string fault = model_.complete(seed);
    if (fault.empty() && follower_) {
      own_start_.add_to(seed);
      follower_->complete(seed);
    }
    log_.info(fmt::format("starting a run of {}", counted(seed.agent_count(), "agent")) +
              (options_.worker ? fmt::format(", {} of them here", with_commas(seed.agents_size())) : ""));
    wire::Checkpoint record;
    record.mutable_seed()->Swap(&seed);
    begin(std::move(record));
    if (!fault.empty()) {
      give_up(fault);
    }
  }

  void give_up(const std::string& fault, bool is_departure = false) {
    wire::Ending ending = make_ending(Status::kFailed, fmt::format("{} {}", title_of(options_), fault));
    ending.set_culprit(options_.id);
    ending.set_departure(is_departure);
    run_->cut_short(ending);
  }

  void begin(wire::Checkpoint record) {
    run_.reset();
    dropped_before_run_ = dropped();
    model_.note_run(record.seed());
    const Peers::Options peers{
        link_options(false),           address_,
        settings_.loopback_only,       [this](const std::string& text) { log_.trouble(text); },
        options_.peer_timeout_seconds, incarnation_};
    run_.emplace(HostedRun::Surroundings{loop_, log_, options_, store_ ? &*store_ : nullptr, peers,
                                         supervisor_ ? &*supervisor_ : nullptr,
                                         follower_ ? &*follower_ : nullptr, own_start_},
                 std::move(record));
    ticked_at_ = monotonic_seconds();
    ticker_.start(kRunningTickSeconds);
  }

  void release(const wire::Order& order) {
    const wire::Ending& ending = order.release();
    const wire::Closing& closing = order.closing();
    if (closing.after_attempts() && follower_ && follower_->has_closed(closing)) {
      return;
    }
    // Before the checkpoint goes, from which the result could be had again.
    const bool delivered =
        !order.has_closing() || !follower_ || follower_->close(closing, monotonic_seconds());
    const bool failed = !delivered || (closing.after_attempts() ? closing.status() == wire::STATUS_FAILED
                                                                : ending.status() == wire::STATUS_FAILED ||
                                                                      (run_ && run_->failed()));
    if (ending.status() != wire::STATUS_RUNNING && !(run_ && run_->is_cut_short())) {
      log_.info("the coordinator ended the run: " + ending.message());
    }
    run_.reset();
    if (store_) {
      store_->erase();
    }
    if (!options_.once) {
      log_.info("ready for the next run");
    } else if (closing.cycle() > 0) {
      // In a standing network it stays to confirm.
      tender_.exit_once_acted(failed ? 1 : 0);
    } else {
      exit_code_ = failed ? 1 : 0;
    }
    tend_follower();
    send_report();
  }

  void tend_follower() {
    if (tender_.tend()) {
      send_report();
    }
    if (const std::optional<int> code = tender_.exit_code()) {
      exit_code_ = code;
    }
  }

  void on_signal(int number) {
    if (number == LauncherTie::kDeathSignal) {
      if (!launcher_.has_launcher()) {
        return;
      }
      launcher_.note_death();
    }
    exit_code_ = complaint_ ? complaint_exit_code_ : 0;
    exit_at_ = monotonic_seconds();
    // With checkpoints this is only a pause; without, nobody need wait for our return.
    if (run_ && !store_) {
      give_up("was shut down, and keeps no checkpoints", true);
      send_report();
    }
  }

  void tick() {
    const double now = monotonic_seconds();
    // If this process was suspended, the silence was its own.
    const double seconds = std::min(now - std::exchange(ticked_at_, now), 0.5);
    if (exit_at_ && now >= *exit_at_) {
      exit_code_ = exit_code_.value_or(complaint_exit_code_);
      if (run_ && run_->busy()) {
        // Nothing of what it is busy with is worth the wait.
        std::_Exit(leave());
      }
    }
    if (run_) {
      run_->tick(seconds);
      binding_.review(run_->round());
    }
    tender_.ask_for_turn();
    send_report();
    ticker_.start(run_ || exit_at_ ? kRunningTickSeconds : kIdleTickSeconds);
  }

  void send_report() {
    // Each report stands alone, so one that cannot go now is made good by the next.
    if (!coordinator_->connected() || coordinator_->backed_up()) {
      return;
    }
    wire::Report report;
    describe_this_release(report);
    report.set_name(options_.id);
    report.set_worker(options_.worker);
    report.set_incarnation(incarnation_);
    report.set_address(address_);
    report.set_roll_call(roll_call_);
    report.set_checkpoints(store_.has_value());
    report.set_complaint(complaint_.value_or(""));
    if (is_private(options_)) {
      model_.describe(run_.has_value(), *report.mutable_own_model());
    }
    tender_.describe(report);
    if (run_) {
      run_->describe(dropped() - dropped_before_run_, report);
    }
    coordinator_->send(report.SerializeAsString());
  }

  [[nodiscard]] std::uint64_t dropped() const { return dropped_ + (listener_ ? listener_->dropped() : 0); }

  std::string status_line() {
    constexpr std::array kStages{"idle", "preparing", "ready", "running", "ended"};
    return fmt::format("stage={} round={} coordinator={} dropped={} address={}",
                       kStages.at(run_ ? run_->stage() : 0), run_ ? run_->round() : 0,
                       coordinator_->connected() && welcomed_ ? "joined" : "absent",
                       dropped() + (run_ ? run_->dropped() : 0), address_);
  }

  const Settings& settings_;
  const DaemonOptions& options_;
  Log& log_;
  const std::uint64_t incarnation_ = random_id();
  LauncherTie launcher_{settings_};
  CoreBinding binding_{options_.core};
  Loop loop_;
  Timer ticker_{loop_, [this] { tick(); }};
  std::optional<CheckpointStore> store_;
  std::optional<Supervisor> supervisor_{options_.supervisor_socket};
  OwnModel model_{options_, log_};
  OwnStart own_start_{options_, log_};
  OwnPremises premises_{options_, supervisor_ ? &*supervisor_ : nullptr, log_};
  std::optional<Follower> follower_;
  FollowerTender tender_{loop_, follower_};
  std::optional<Listener> listener_;
  std::string address_;
  std::optional<Dialer> coordinator_;
  bool welcomed_ = false;
  wire::Batch batch_;
  std::deque<wire::Order> turning_points_;  ///< Seeds, releases and roll calls, not yet acted on.
  std::uint64_t roll_call_ = 0;
  std::uint64_t dropped_ = 0;
  std::uint64_t dropped_before_run_ = 0;
  double ticked_at_ = 0;
  std::optional<std::string> complaint_;
  int complaint_exit_code_ = 1;
  std::optional<double> exit_at_;
  std::optional<int> exit_code_;
  std::optional<HostedRun> run_;
};

}  // namespace

int run_daemon(const DaemonOptions& options) {
  Log log(options.id, options.quiet);
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);  // So that a file-size limit is an error that we can name.
  try {
    const Settings settings = settle(options);
    return Daemon(settings, log).serve();
  } catch (const InputError& error) {
    log.error(error.what());
    return 2;
  } catch (const std::exception& error) {
    log.error(error.what());
    return 1;
  }
}

}  // namespace saddlenet
