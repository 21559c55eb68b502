#include "agent/model/faults.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <numeric>

namespace saddlenet {
namespace {

constexpr std::size_t kMostFaults = 20;
constexpr std::size_t kMostListed = 20;

bool continues_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U; }

std::size_t character_start(std::string_view text, std::size_t place) {
  constexpr std::size_t kMostContinuations = 3;
  place = std::min(place, text.size());
  const std::size_t earliest = place - std::min(place, kMostContinuations);
  while (place > earliest && place < text.size() && continues_character(text[place])) {
    --place;
  }
  return place;
}

std::size_t printed_width(std::string_view text) {
  const std::string shown = one_line(text);
  return shown.size() -
         static_cast<std::size_t>(std::count_if(shown.begin(), shown.end(), continues_character));
}

/// Edits between two names, ignoring letter case; swapping two neighbours counts as one.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  const auto same = [](unsigned char x, unsigned char y) { return std::tolower(x) == std::tolower(y); };
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  std::vector<std::size_t> above = row;
  std::vector<std::size_t> two_above = row;
  for (std::size_t i = 1; i <= a.size(); ++i) {
    two_above.swap(above);
    above.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({above[j] + 1, row[j - 1] + 1, above[j - 1] + (same(a[i - 1], b[j - 1]) ? 0 : 1)});
      if (i > 1 && j > 1 && same(a[i - 1], b[j - 2]) && same(a[i - 2], b[j - 1])) {
        row[j] = std::min(row[j], two_above[j - 2] + 1);
      }
    }
  }
  return row.back();
}

}  // namespace

void FaultList::add(std::string message) {
  ++count_;
  add_isolated(std::move(message));
}

void FaultList::add_isolated(std::string message) {
  if (++told_ > kMostFaults) {
    stop("(there may be more; mend these first)");
  }
  if (std::find(messages_.begin(), messages_.end(), message) == messages_.end()) {
    messages_.push_back(std::move(message));
  }
}

void FaultList::add_note(std::string note) {
  if (notes_.size() < kMostListed && std::ranges::find(notes_, note) == notes_.end()) {
    notes_.push_back(std::move(note));
  }
}

void FaultList::warn(std::string warning) {
  if (warnings_.size() <= kMostFaults && std::ranges::find(warnings_, warning) == warnings_.end()) {
    warnings_.push_back(warnings_.size() == kMostFaults ? "(there may be more)" : std::move(warning));
  }
}

void FaultList::stop(std::string message) {
  messages_.push_back(std::move(message));
  stopped_ = true;
  throw InputError(joined());
}

void FaultList::raise() const {
  if (!messages_.empty()) {
    throw InputError(joined());
  }
}

std::string FaultList::joined() const {
  std::string text;
  for (const std::string& message : messages_) {
    text += (text.empty() ? "" : "\n") + message;
  }
  for (const std::string& note : notes_) {
    text += "\nnote: " + note;
  }
  return text;
}

std::string one_line(std::string_view text) {
  std::string shown;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const auto byte = static_cast<unsigned char>(text[i]);
    const auto next = static_cast<unsigned char>(i + 1 < text.size() ? text[i + 1] : 0);
    if (byte == '\t' || byte == '\n' || byte == '\r') {
      shown += ' ';
    } else if (byte < 0x20 || byte == 0x7F) {
      shown += fmt::format("\\x{:02x}", byte);
    } else if (byte == 0xC2 && next >= 0x80 && next < 0xA0) {
      shown += fmt::format("\\x{:02x}", next);
      ++i;
    } else {
      shown += text[i];
    }
  }
  return shown;
}

std::string in_quotes(std::string_view text) {
  const std::size_t kept = character_start(text, 60);
  return fmt::format("\"{}{}\"", one_line(text.substr(0, kept)), kept < text.size() ? "..." : "");
}

std::string quoted_list(const std::vector<std::string_view>& names) {
  std::string text;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (i == kMostListed) {
      return fmt::format("{} and {} more", text, names.size() - i);
    }
    if (i > 0) {
      text += i + 1 == names.size() ? " and " : ", ";
    }
    text += in_quotes(names[i]);
  }
  return text;
}

std::string did_you_mean(std::string_view name, const std::vector<std::string_view>& known) {
  std::size_t best = std::min<std::size_t>((name.size() + 1) / 3, 3) + 1;
  std::string_view nearest;
  for (const std::string_view candidate : known) {
    const auto [shorter, longer] = std::minmax({name.size(), candidate.size()});
    if (longer - shorter >= best || longer > 80) {
      continue;
    }
    if (const std::size_t distance = edit_distance(name, candidate); distance < best) {
      best = distance;
      nearest = candidate;
    }
  }
  return nearest.empty() ? "" : fmt::format("; did you mean {}?", in_quotes(nearest));
}

std::string hint_among(std::string_view name, const std::vector<std::string_view>& known) {
  std::string hint = did_you_mean(name, known);
  if (hint.empty()) {
    hint = known.empty() ? "; none is defined" : "; known here: " + quoted_list(known);
  }
  return hint;
}

std::string underline(std::string_view text, std::size_t begin, std::size_t end) {
  constexpr std::size_t kBefore = 40;
  constexpr std::size_t kWindow = 100;
  begin = character_start(text, begin);
  const std::size_t first =
      text.size() > kWindow && begin > kBefore ? character_start(text, begin - kBefore) : 0;
  const std::size_t last = character_start(text, first + kWindow);
  end = std::clamp(end, begin, last);
  const std::string_view lead = first > 0 ? "..." : "";
  return fmt::format(
      "\n    {}{}{}\n    {}{}", lead, one_line(text.substr(first, last - first)),
      last < text.size() ? "..." : "",
      std::string(lead.size() + printed_width(text.substr(first, begin - first)), ' '),
      std::string(std::max<std::size_t>(1, printed_width(text.substr(begin, end - begin))), '^'));
}

}  // namespace saddlenet
