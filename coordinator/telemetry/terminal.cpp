#include "coordinator/telemetry/terminal.hpp"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <clocale>
#include <cstdlib>
#include <cwchar>

#include "agent/shared/result/text.hpp"

namespace saddlenet {
namespace {

int character_width(char32_t code) {
  if (code < 0x300) {
    return 1;
  }
  // Only for this call: the program's own locale stays "C", so that numbers keep their points.
  static const locale_t unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  const locale_t before = uselocale(unicode);
  const int width = wcwidth(static_cast<wchar_t>(code));
  uselocale(before);
  return width < 0 ? 1 : width;
}

}  // namespace

Terminal terminal_at(int descriptor) {
  const char* kind = std::getenv("TERM");
  const char* no_colour = std::getenv("NO_COLOR");
  Terminal terminal;
  terminal.interactive = isatty(descriptor) == 1 && (kind == nullptr || std::string_view(kind) != "dumb");
  terminal.coloured = terminal.interactive && (no_colour == nullptr || *no_colour == '\0');
  if (winsize size{}; terminal.interactive && ioctl(descriptor, TIOCGWINSZ, &size) == 0 && size.ws_col > 0) {
    terminal.columns = size.ws_col;
    terminal.rows = size.ws_row;
  }
  return terminal;
}

int text_width(std::string_view text) {
  int width = 0;
  while (!text.empty()) {
    width += character_width(take_character(text));
  }
  return width;
}

std::string cut_to(std::string_view text, int columns) {
  if (text_width(text) <= columns) {
    return std::string(text);
  }
  std::string_view rest = text;
  std::size_t kept = 0;
  for (int width = 0; !rest.empty() && (width += character_width(take_character(rest))) < columns;) {
    kept = text.size() - rest.size();
  }
  return std::string(text.substr(0, kept)) + "…";
}

std::string fit_to(std::string_view text, int columns) {
  std::string cell = cut_to(text, columns);
  return cell.append(std::max(0, columns - text_width(cell)), ' ');
}

std::vector<std::string> wrap_to(std::string_view text, int columns) {
  std::vector<std::string> lines;
  while (!text.empty()) {
    const std::string_view word = text.substr(0, text.find(' '));
    text.remove_prefix(std::min(text.size(), word.size() + 1));
    if (lines.empty() || text_width(lines.back()) + 1 + text_width(word) > columns) {
      lines.emplace_back(word);
    } else {
      lines.back().append(" ").append(word);
    }
  }
  return lines;
}

std::string styled(const Terminal& terminal, std::string_view style, std::string_view text) {
  return terminal.coloured ? fmt::format("\x1b[{}m{}\x1b[0m", style, text) : std::string(text);
}

}  // namespace saddlenet
