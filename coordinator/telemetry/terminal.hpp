#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace saddlenet {

struct Terminal {
  bool interactive = false;  ///< It can redraw a line.
  bool coloured = false;
  int columns = 100;
  int rows = 30;
};

/// What is behind the descriptor right now. Honours TERM=dumb and NO_COLOR.
Terminal terminal_at(int descriptor);

/// The columns that printable text takes.
int text_width(std::string_view text);
/// Printable text cut to `columns` at most, with an ellipsis if it was longer.
std::string cut_to(std::string_view text, int columns);
/// The same, then padded to exactly `columns`.
std::string fit_to(std::string_view text, int columns);
/// Printable text broken at spaces into lines of `columns`. A longer word has a line to itself.
std::vector<std::string> wrap_to(std::string_view text, int columns);
/// `text` in a style such as "1;31", if the terminal has colours.
std::string styled(const Terminal& terminal, std::string_view style, std::string_view text);

}  // namespace saddlenet
