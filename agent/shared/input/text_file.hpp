// Text files as people save them.
#pragma once

#include <cstdint>
#include <fstream>
#include <string>
#include <string_view>

namespace saddlenet {

/// What to do with a file that is not Unicode.
enum class StrayBytes : std::uint8_t {
  kDecode,  ///< Read it as Windows-1252, or refuse it.
  kBlank,   ///< Put "?" for all but ASCII; for formats in which only comments hold other letters.
};

/// UTF-8 with \n line ends, from UTF-8, UTF-16 or UTF-32 (with or without a byte-order mark) or
/// Windows-1252, with any line ends. Throws InputError naming `path`, the line and the cause. The last is
/// only a guess, for which `guessed_at` gets the first line that it bears on.
std::string decode_text(std::string bytes, const std::string& path, StrayBytes stray = StrayBytes::kDecode,
                        int* guessed_at = nullptr);
/// The same in an encoding that the user named, such as "windows-1250".
std::string decode_text_as(std::string bytes, const std::string& path, const std::string& encoding);

/// Throws InputError, also for a file above the size limit.
std::string read_file(const std::string& path);
/// For a file of any size. Throws InputError.
std::ifstream open_binary(const std::string& path);
/// Reads and decodes.
std::string read_text_file(const std::string& path, StrayBytes stray = StrayBytes::kDecode);

/// In Unicode's form C, where a letter and its combining accent are one character. All names are kept so.
std::string composed(std::string text);

/// The path of the file whose name is the same once composed, if there is one. macOS keeps accents apart.
std::string as_on_disk(const std::string& path);

/// `text` without spaces at either end, also no-break and zero-width ones.
std::string_view trimmed(std::string_view text);

/// Throws InputError with "path:line: message".
[[noreturn]] void refuse_line(const std::string& path, int line, std::string_view message);

}  // namespace saddlenet
