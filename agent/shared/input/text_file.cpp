#include "agent/shared/input/text_file.hpp"

#include <fmt/core.h>
#include <iconv.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <memory>
#include <system_error>

#include "agent/model/faults.hpp"
#include "agent/model/limits.hpp"

namespace saddlenet {
namespace {

using namespace std::string_view_literals;

/// Bytes 0x80 to 0x9F; the others equal their code points. Zeros are unassigned.
constexpr std::array<char16_t, 32> kWindows1252{
    0x20AC, 0,      0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021, 0x02C6, 0x2030, 0x0160,
    0x2039, 0x0152, 0,      0x017D, 0,      0,      0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
    0x2013, 0x2014, 0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0,      0x017E, 0x0178};

int line_after(std::string_view text) {
  return 1 + static_cast<int>(std::max(std::ranges::count(text, '\n'), std::ranges::count(text, '\r')));
}

[[noreturn]] void refuse_after(std::string_view text, const std::string& path, std::string_view cause) {
  refuse_line(path, line_after(text),
              fmt::format(R"({}; save the file as UTF-8 text, or state a table's "encoding")", cause));
}

void append_utf8(std::string& text, char32_t code) {
  if (code < 0x80) {
    text += static_cast<char>(code);
    return;
  }
  const unsigned following = 1U + (code >= 0x800 ? 1U : 0U) + (code >= 0x10000 ? 1U : 0U);
  text += static_cast<char>((0xFF80U >> following) | (code >> (6 * following)));
  for (unsigned k = following; k-- > 0;) {
    text += static_cast<char>(0x80U | ((code >> (6 * k)) & 0x3FU));
  }
}

/// The length of the UTF-8 character that starts `text`, or 0 if it is not one.
std::size_t utf8_length(std::string_view text) {
  const auto byte = [&](std::size_t k) { return k < text.size() ? static_cast<unsigned char>(text[k]) : 0; };
  const int lead = byte(0);
  if (lead < 0x80) {
    return 1;
  }
  if (lead < 0xC2 || lead > 0xF4 || (lead == 0xE0 && byte(1) < 0xA0) || (lead == 0xED && byte(1) > 0x9F) ||
      (lead == 0xF0 && byte(1) < 0x90) || (lead == 0xF4 && byte(1) > 0x8F)) {
    return 0;
  }
  const std::size_t length = 2U + (lead >= 0xE0 ? 1U : 0U) + (lead >= 0xF0 ? 1U : 0U);
  for (std::size_t k = 1; k < length; ++k) {
    if (byte(k) < 0x80 || byte(k) > 0xBF) {
      return 0;
    }
  }
  return length;
}

std::string from_wide(std::string_view bytes, std::size_t width, bool big_endian, const std::string& path) {
  std::string text;
  const auto take_unit = [&] {
    if (bytes.size() < width) {
      refuse_after(text, path, "the file ends in the middle of a character");
    }
    char32_t unit = 0;
    for (std::size_t k = 0; k < width; ++k) {
      unit = (unit << 8U) | static_cast<unsigned char>(bytes[big_endian ? k : width - 1 - k]);
    }
    bytes.remove_prefix(width);
    return unit;
  };
  while (!bytes.empty()) {
    char32_t code = take_unit();
    if (code >= 0xD800 && code < 0xDC00) {
      const char32_t low = take_unit();
      code = low >= 0xDC00 && low < 0xE000 ? 0x10000 + ((code - 0xD800) << 10U) + (low - 0xDC00) : code;
    }
    if ((code >= 0xD800 && code < 0xE000) || code > 0x10FFFF) {
      refuse_after(text, path, "this is not a valid Unicode character");
    }
    append_utf8(text, code);
  }
  return text;
}

/// An accented letter before a no-break space or closing punctuation happens to be valid UTF-8 too.
bool reads_well_as_windows_1252(std::string_view character) {
  return static_cast<unsigned char>(character.front()) >= 0xC6 && character.front() != '\xE2' &&
         character.find_first_not_of("\x85\x92\x93\x94\x96\x97\xA0\xAB\xAE\xBB", 1) == std::string_view::npos;
}

std::string from_narrow(std::string bytes, const std::string& path, StrayBytes stray, int* guessed_at) {
  const std::string_view all = bytes;
  std::size_t first_invalid = std::string::npos;
  bool holds_utf8 = false;
  for (std::size_t place = 0; place < all.size();) {
    const std::size_t length = utf8_length(all.substr(place));
    holds_utf8 = holds_utf8 || (length > 1 && !reads_well_as_windows_1252(all.substr(place, length)));
    first_invalid = length == 0 ? std::min(first_invalid, place) : first_invalid;
    place += std::max<std::size_t>(length, 1);
  }
  if (first_invalid == std::string::npos) {
    return bytes;
  }
  if (stray == StrayBytes::kBlank) {
    std::replace_if(
        bytes.begin(), bytes.end(), [](unsigned char byte) { return byte >= 0x80; }, '?');
    return bytes;
  }
  if (holds_utf8) {
    refuse_after(all.substr(0, first_invalid), path, "the file mixes UTF-8 with another encoding");
  }
  if (guessed_at != nullptr) {
    *guessed_at = line_after(all.substr(0, first_invalid));
  }
  std::string text;
  for (const char letter : all) {
    const auto byte = static_cast<unsigned char>(letter);
    const bool special = byte >= 0x80 && byte < 0xA0;
    if (special && kWindows1252.at(byte - 0x80) == 0) {
      refuse_after(text, path, "the encoding is neither Unicode nor Windows-1252");
    }
    append_utf8(text, special ? kWindows1252.at(byte - 0x80) : byte);
  }
  return text;
}

std::string to_utf8(std::string bytes, const std::string& path, StrayBytes stray, int* guessed_at) {
  const std::string_view all = bytes;
  if (all.starts_with("\xFF\xFE\0\0"sv) || all.starts_with("\0\0\xFE\xFF"sv)) {
    return from_wide(all, 4, all.front() == 0, path);
  }
  if (all.starts_with("\xFF\xFE") || all.starts_with("\xFE\xFF")) {
    return from_wide(all, 2, all.front() == '\xFE', path);
  }
  // Unmarked UTF-16 of mostly Latin text has a zero in every other byte.
  std::array<std::size_t, 2> zeros{};
  const std::size_t sampled = std::min<std::size_t>(all.size(), 512);
  for (std::size_t place = 0; place < sampled; ++place) {
    zeros.at(place % 2) += all[place] == 0 ? 1 : 0;
  }
  if (4 * std::max(zeros[0], zeros[1]) > sampled && 16 * std::min(zeros[0], zeros[1]) < sampled) {
    return from_wide(all, 2, zeros[0] > zeros[1], path);
  }
  if (const std::size_t zero = all.find('\0'); zero != std::string::npos) {
    refuse_after(all.substr(0, zero), path, "this is binary data, not text");
  }
  return from_narrow(std::move(bytes), path, stray, guessed_at);
}

using Converter = std::unique_ptr<void, int (*)(iconv_t)>;

Converter converter_from(const std::string& encoding) {
  // People write latin-2, shift_jis and euc_kr.
  std::string hyphened = encoding;
  std::ranges::replace(hyphened, '_', '-');
  std::string bare = hyphened;
  std::erase(bare, '-');
  for (const std::string& name : {encoding, hyphened, bare}) {
    iconv_t opened = iconv_open("UTF-8", name.c_str());
    if (reinterpret_cast<std::intptr_t>(opened) != -1) {
      Converter converter(opened, iconv_close);
      if (!name.empty() && name.find('/') == std::string::npos) {
        return converter;
      }
    }
  }
  throw InputError(
      fmt::format("unknown encoding {}; some are utf-8, windows-1250, windows-1251, windows-1252, shift_jis, "
                  "gbk and euc-kr",
                  in_quotes(encoding)));
}

[[noreturn]] void refuse_unreadable(const std::string& path, int error) {
  std::string hint;
  if (error == ENOENT) {
    const std::filesystem::path wanted(path);
    std::vector<std::string> siblings;
    std::error_code failure;
    for (std::filesystem::directory_iterator entry(wanted.has_parent_path() ? wanted.parent_path() : ".",
                                                   failure);
         !failure && entry != std::filesystem::directory_iterator() && siblings.size() < 1000;
         entry.increment(failure)) {
      siblings.push_back(entry->path().filename());
    }
    hint = did_you_mean(wanted.filename().string(), {siblings.begin(), siblings.end()});
  }
  throw InputError(
      fmt::format("cannot read {}: {}{}", one_line(path), std::generic_category().message(error), hint));
}

}  // namespace

void refuse_line(const std::string& path, int line, std::string_view message) {
  throw InputError(fmt::format("{}:{}: {}", one_line(path), line, message));
}

std::string decode_text(std::string bytes, const std::string& path, StrayBytes stray, int* guessed_at) {
  if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\xD0\xCF\x11\xE0")) {
    throw InputError(one_line(path) + " is a workbook or an archive, not text; a table may be CSV or .xlsx");
  }
  std::string text = to_utf8(std::move(bytes), path, stray, guessed_at);
  if (const std::size_t zero = text.find('\0'); zero != std::string::npos) {
    refuse_after(std::string_view(text).substr(0, zero), path, "this is binary data, not text");
  }
  std::size_t place = 0;
  while (text.compare(place, 3, "\xEF\xBB\xBF") == 0) {
    place += 3;
  }
  std::size_t kept = 0;
  for (; place < text.size(); ++place) {
    if (text[place] != '\r') {
      text[kept++] = text[place];
    } else if (text[place + 1] != '\n' && text.compare(place + 1, 2, "\r\n") != 0) {
      text[kept++] = '\n';
    }
  }
  // DOS programs end a file with Ctrl-Z.
  text.resize(kept > 0 && text[kept - 1] == '\x1A' ? kept - 1 : kept);
  return text;
}

std::string decode_text_as(std::string bytes, const std::string& path, const std::string& encoding) {
  const Converter converter = converter_from(encoding);
  // A byte-order mark knows better.
  if (bytes.starts_with("\xEF\xBB\xBF") || bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF")) {
    return decode_text(std::move(bytes), path);
  }
  std::string text;
  char* unread = bytes.data();
  for (std::size_t left = bytes.size(); left > 0;) {
    std::array<char, 1U << 16U> block{};
    char* end = block.data();
    std::size_t room = block.size();
    const bool stuck = iconv(converter.get(), &unread, &left, &end, &room) == SIZE_MAX && errno != E2BIG;
    text.append(block.data(), end);
    if (stuck) {
      refuse_after(text, path, "this is not valid " + one_line(encoding));
    }
  }
  // Some code pages hold the last letter back, in case an accent follows.
  std::array<char, 16> rest{};
  char* end = rest.data();
  std::size_t room = rest.size();
  iconv(converter.get(), nullptr, nullptr, &end, &room);
  return decode_text(text.append(rest.data(), end), path);
}

std::string read_text_file(const std::string& path, StrayBytes stray) {
  return decode_text(read_file(path), path, stray);
}

std::ifstream open_binary(const std::string& path) {
  std::ifstream stream(path, std::ios::binary);
  if (!stream.is_open() || (stream.peek() == std::ifstream::traits_type::eof() && stream.bad())) {
    refuse_unreadable(path, errno);
  }
  return stream;
}

std::string read_file(const std::string& path) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rbe"), std::fclose);
  if (!file) {
    refuse_unreadable(path, errno);
  }
  const auto require_small = [&](std::uintmax_t size) {
    if (size > limits::kFileBytes) {
      throw InputError(
          fmt::format("{} is larger than the limit of {} MiB", one_line(path), limits::kFileBytes >> 20U));
    }
  };
  std::string bytes;
  std::error_code not_regular;
  if (const std::uintmax_t size = std::filesystem::file_size(path, not_regular); !not_regular) {
    require_small(size);
    bytes.reserve(size);
  }
  std::array<char, 1U << 16U> block{};
  while (const std::size_t count = std::fread(block.data(), 1, block.size(), file.get())) {
    require_small(bytes.size() + count);
    bytes.append(block.data(), count);
  }
  if (std::ferror(file.get()) != 0) {
    refuse_unreadable(path, errno);
  }
  return bytes;
}

std::string composed(std::string text) {
  // No character before U+0300 combines or changes.
  if (std::ranges::all_of(text, [](unsigned char byte) { return byte < 0xCC; })) {
    return text;
  }
  utf8proc_uint8_t* result = nullptr;
  const utf8proc_ssize_t length =
      utf8proc_map(reinterpret_cast<const utf8proc_uint8_t*>(text.data()), std::ssize(text), &result,
                   static_cast<utf8proc_option_t>(UTF8PROC_STABLE | UTF8PROC_COMPOSE));
  const std::unique_ptr<void, void (*)(void*)> owner(result, std::free);
  return length < 0 ? text : std::string(reinterpret_cast<const char*>(result), length);
}

std::string as_on_disk(const std::string& path) {
  std::error_code failure;
  const std::filesystem::path wanted(path);
  constexpr std::size_t kLongestPath = 4096;
  if (std::ranges::all_of(path, [](unsigned char byte) { return byte < 0x80; }) ||
      path.size() > kLongestPath || std::filesystem::exists(wanted, failure) || !wanted.has_relative_path()) {
    return path;
  }
  const std::filesystem::path folder = as_on_disk(wanted.parent_path());
  for (std::filesystem::directory_iterator entry(folder.empty() ? "." : folder, failure);
       !failure && entry != std::filesystem::directory_iterator(); entry.increment(failure)) {
    if (composed(entry->path().filename()) == composed(wanted.filename())) {
      return folder / entry->path().filename();
    }
  }
  return path;
}

std::string_view trimmed(std::string_view text) {
  constexpr std::array kSpaces{" "sv, "\t"sv, "\n"sv, "\u00A0"sv, "\u202F"sv, "\u200B"sv, "\uFEFF"sv};
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view space : kSpaces) {
      text.remove_prefix(text.starts_with(space) ? space.size() : 0);
      text.remove_suffix(text.ends_with(space) ? space.size() : 0);
    }
  }
  return text;
}

}  // namespace saddlenet
