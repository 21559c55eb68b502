#include "coordinator/deploy/folder.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <fstream>
#include <optional>
#include <system_error>

#include "agent/model/input_error.hpp"
#include "agent/shared/result/output_file.hpp"
#include "coordinator/telemetry/access.hpp"

namespace saddlenet {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kTokenSetting = "SADDLENET_DASHBOARD_TOKEN=";

std::string first_line(const fs::path& file) {
  std::ifstream stream(file);
  std::string line;
  std::getline(stream, line);
  return line;
}

}  // namespace

void claim_folder(const fs::path& folder, std::string_view marked_file, std::string_view heading) {
  std::error_code error;
  fs::create_directories(folder, error);
  if (!error && access(folder.c_str(), R_OK | W_OK | X_OK) != 0) {
    error.assign(errno, std::generic_category());
  }
  if (error) {
    throw InputError(fmt::format("cannot write the folder {}: {}", folder.string(), error.message()));
  }
  if (!fs::is_empty(folder) && first_line(folder / marked_file) != heading) {
    throw InputError(fmt::format("{} holds other files; name a new or empty folder, or an earlier deployment",
                                 folder.string()));
  }
}

Key provide_key(const std::string& name, const fs::path& stem) {
  const fs::path secret = fs::path(stem).concat(".key");
  const std::optional<Key> earlier =
      fs::exists(secret) ? std::optional(read_secret_key(secret)) : std::nullopt;
  Key key = earlier && earlier->name == name ? *earlier : generate_key(name);
  write_key_pair(key, stem);
  return key;
}

std::string provide_token(const fs::path& file) {
  const std::string line = first_line(file);
  if (line.starts_with(kTokenSetting)) {
    return line.substr(kTokenSetting.size());
  }
  std::string token = random_token();
  write_output(file, fmt::format("{}{}\n", kTokenSetting, token));
  return token;
}

void make_private_folder(const fs::path& folder) {
  fs::create_directories(folder);
  fs::permissions(folder, fs::perms::owner_all);
}

}  // namespace saddlenet
