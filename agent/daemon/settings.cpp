#include "agent/daemon/settings.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "agent/base/threads/cores.hpp"
#include "agent/model/input_error.hpp"
#include "agent/shared/input/text_file.hpp"
#include "agent/shared/io/keys.hpp"
#include "agent/shared/io/link_flags.hpp"
#include "agent/shared/result/text.hpp"

namespace saddlenet {
namespace {

void read_keys(Settings& settings) {
  const DaemonOptions& options = settings.options;
  if (options.key_file.empty() != options.coordinator_key_file.empty()) {
    throw InputError("--key and --coordinator-key go together: this agent's .key file, and coordinator.pub");
  }
  if (!options.key_file.empty()) {
    const Key own = read_secret_key(options.key_file);
    settings.keys = {own.public_key, own.secret_key};
    settings.coordinator_key = read_key(options.coordinator_key_file).public_key;
  }
  settings.loopback_only = options.key_file.empty() && !options.insecure;
}

void read_addresses(Settings& settings) {
  const DaemonOptions& options = settings.options;
  settings.coordinator = address_flag("--coordinator", options.coordinator, settings.loopback_only);
  if (!settings.coordinator.can_be_dialed()) {
    throw InputError(fmt::format("--coordinator {}: it needs a host and a port", options.coordinator));
  }
  if (!options.advertise.empty()) {
    settings.advertise = address_flag("--advertise", options.advertise, settings.loopback_only);
  }
  if (!options.listen.empty()) {
    settings.listen = address_flag("--listen", options.listen, settings.loopback_only);
  } else if (!settings.coordinator.is_loopback() ||
             (!options.advertise.empty() && !settings.advertise.is_loopback())) {
    settings.listen = {"", "*", settings.advertise.port};
  } else if (!options.advertise.empty()) {
    settings.listen = settings.advertise;
  } else {
    settings.listen.host = settings.coordinator.is_ipv6() ? "::1" : "127.0.0.1";
  }
  if (options.advertise.empty()) {
    settings.advertise = settings.listen;
  }
}

}  // namespace

std::string status_name_of(const std::string& agent) { return "saddlenet-agent/" + agent; }

Settings settle(const DaemonOptions& options) {
  Settings settings{options};
  if (options.id.empty() || valid_utf8(options.id) != options.id) {
    throw InputError("--id must be the agent's name in the problem, in UTF-8");
  }
  settings.options.id = composed(options.id);
  if (std::optional<std::vector<std::string>>& names = settings.options.oracle_couplings) {
    std::ranges::transform(*names, names->begin(), composed);
  }
  if (!options.model_file.empty() && (options.make_oracle || options.supervisor_socket)) {
    throw InputError("--model cannot be used: this program supplies the agent's model itself");
  }
  const bool has_command = !options.on_result.empty() || !options.on_failure.empty();
  if (options.worker && (is_private(options) || !options.output_file.empty() || has_command)) {
    throw InputError(
        "a worker gets its agents from the coordinator and reports all results to it, so --worker cannot go "
        "with --model, --output, --on-result or --on-failure");
  }
  check_link_flags(options.peer_timeout_seconds == 0 ? 1 : options.peer_timeout_seconds,
                   options.high_water_mark);
  constexpr int kMostThreads = 1024;
  if (options.threads < 0 || options.threads > kMostThreads) {
    throw InputError(fmt::format("--threads must be from 1 to {}", kMostThreads));
  }
  settings.options.threads = options.threads > 0 ? options.threads : usable_cores();
  read_keys(settings);
  read_addresses(settings);
  const bool told_otherwise = options.share_variables || options.supervisor_socket;
  const bool keeps_result = is_private(options) && !(told_otherwise && options.state_dir.empty());
  if (options.output_file.empty() && (keeps_result || has_command)) {
    settings.options.output_file =
        std::filesystem::path(options.state_dir) / (file_stem(options.id) + ".result.json");
  }
  return settings;
}

}  // namespace saddlenet
