// Wording and gathering of messages about bad input.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "agent/model/input_error.hpp"

namespace saddlenet {

/// Gathers messages, so that one attempt reports many faults.
class FaultList {
 public:
  /// Throws at once when there are more than anyone would read.
  void add(std::string message);
  /// The same for a fault that leaves all else readable, such as a stray key.
  void add_isolated(std::string message);
  /// A hint that follows the messages, if there are any.
  void add_note(std::string note);
  /// Something that the user should know, though reading goes on.
  void warn(std::string warning);
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }
  /// Adds a message after which there is no point in going on, and throws.
  [[noreturn]] void stop(std::string message);
  /// Of the faults that are not isolated. Repeats of a message are counted, but shown once.
  [[nodiscard]] std::size_t count() const { return count_; }
  /// Throws an InputError with every message, if there is any.
  void raise() const;

  /// Runs `step`, and returns the messages that it adds or throws, instead of keeping them.
  template <typename Step>
  std::string set_aside(const Step& step) {
    FaultList kept = std::exchange(*this, {});
    try {
      step();
    } catch (const InputError& error) {
      messages_ = {error.what()};
    }
    const FaultList found = std::exchange(*this, std::move(kept));
    for (const std::string& warning : found.warnings_) {
      warn(warning);
    }
    return found.messages_.empty() ? "" : found.joined();
  }

  /// Runs `step`, and keeps the message of an InputError that it throws. Returns whether it succeeded.
  template <typename Step>
  bool attempt(const Step& step) {
    try {
      step();
      return true;
    } catch (const InputError& error) {
      if (stopped_) {
        throw;
      }
      add(error.what());
      return false;
    }
  }

 private:
  [[nodiscard]] std::string joined() const;

  std::vector<std::string> messages_;
  std::vector<std::string> notes_;
  std::vector<std::string> warnings_;
  std::size_t count_ = 0;
  std::size_t told_ = 0;
  bool stopped_ = false;
};

/// `text` on one line, with control characters spelled out.
std::string one_line(std::string_view text);
/// `text` in double quotes, on one line, and shortened if it is long.
std::string in_quotes(std::string_view text);
/// "a", "b" and "c"; only the first few of many.
std::string quoted_list(const std::vector<std::string_view>& names);
/// `; did you mean "x"?` for the nearest known name, or nothing if none is near.
std::string did_you_mean(std::string_view name, const std::vector<std::string_view>& known);
/// The same, but lists the known names if none is near.
std::string hint_among(std::string_view name, const std::vector<std::string_view>& known);
/// Two indented lines, each led by a line end: the text around bytes [begin, end), and carets under them.
std::string underline(std::string_view text, std::size_t begin, std::size_t end);

}  // namespace saddlenet
