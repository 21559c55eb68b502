#include "agent/shared/input/npy.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>
#include <map>
#include <span>

#include "agent/model/faults.hpp"
#include "agent/model/limits.hpp"
#include "agent/model/matrix.hpp"

namespace saddlenet {
namespace {

using NumberDecoder = void (*)(const char* bytes, std::span<double> numbers);

template <class Stored>
void decode_numbers(const char* bytes, std::span<double> numbers) {
  for (double& number : numbers) {
    Stored stored;
    std::memcpy(&stored, bytes, sizeof stored);
    bytes += sizeof stored;
    number = static_cast<double>(stored);
  }
}

void decode_halves(const char* bytes, std::span<double> numbers) {
  decode_numbers<std::uint16_t>(bytes, numbers);
  for (double& number : numbers) {
    const auto bits = static_cast<unsigned>(number);
    const auto exponent = static_cast<int>(bits >> 10U & 31U);
    const double size = std::ldexp((bits & 1023U) + (exponent > 0 ? 1024 : 0), std::max(exponent, 1) - 25);
    number = (bits >> 15U != 0 ? -1 : 1) * (exponent == 31 ? HUGE_VAL : size);
  }
}

void decode_booleans(const char* bytes, std::span<double> numbers) {
  std::transform(bytes, bytes + numbers.size(), numbers.begin(), [](char byte) { return byte != 0 ? 1 : 0; });
}

class NpyReader {
 public:
  NpyReader(std::istream& stream, const std::string& path) : stream_(stream), path_(path) {}

  Array read(std::size_t earlier) {
    read_header();
    read_type();
    Array array = read_shape();
    const std::string_view order = entry("fortran_order");
    if (!order.starts_with("True") && !order.starts_with("False")) {
      refuse_header();
    }
    const std::size_t total = std::size_t{1} * array.rows * array.columns;
    if (earlier + total > limits::kNumbers) {
      refuse(fmt::format("holds {} numbers, so all data together exceeds the limit of {}", total,
                         limits::kNumbers));
    }
    read_numbers(total, array.values);
    if (stream_.peek() != std::istream::traits_type::eof()) {
      refuse("goes on after its array; a file holds one");
    }
    if (array.rank == 2 && order.starts_with("True")) {
      std::swap(array.rows, array.columns);
      array = transposed(array);
    }
    require_finite(array);
    return array;
  }

 private:
  [[noreturn]] void refuse(std::string_view cause) const {
    throw InputError(fmt::format("{} {}", one_line(path_), cause));
  }
  [[noreturn]] void refuse_header() const { refuse("has a damaged header"); }

  std::string take(std::size_t count) {
    std::string bytes(count, '\0');
    stream_.read(bytes.data(), static_cast<std::streamsize>(count));
    bytes.resize(stream_.gcount());
    return bytes;
  }

  void read_header() {
    constexpr std::string_view kMagic = "\x93NUMPY";
    constexpr std::size_t kLongestHeader = 1U << 20U;
    const std::string start = take(kMagic.size() + 2);
    if (start.starts_with("PK")) {
      refuse("is an archive of arrays; write each to its own file with numpy.save");
    }
    if (!start.starts_with(kMagic) || start.size() < kMagic.size() + 2) {
      refuse("is not in NumPy's .npy format, which numpy.save writes");
    }
    const int version = static_cast<unsigned char>(start[kMagic.size()]);
    if (version < 1 || version > 3) {
      refuse(fmt::format("has version {} of the .npy format, and this release reads 1 to 3", version));
    }
    std::uint32_t length = 0;
    take(version == 1 ? 2 : 4).copy(reinterpret_cast<char*>(&length), sizeof length);
    header_ = take(std::min<std::size_t>(length, kLongestHeader));
    if (header_.size() != length) {
      refuse_header();
    }
    std::ranges::replace(header_, '"', '\'');
    std::erase(header_, ' ');
  }

  /// The header is a Python dict. This is its text from that key's value on.
  [[nodiscard]] std::string_view entry(std::string_view key) const {
    const std::string lead = fmt::format("'{}':", key);
    const std::size_t place = header_.find(lead);
    if (place == std::string::npos) {
      refuse_header();
    }
    return std::string_view(header_).substr(place + lead.size());
  }

  void read_type() {
    static const std::map<std::string_view, NumberDecoder> kDecoders{{"b1", decode_booleans},
                                                                     {"i1", decode_numbers<std::int8_t>},
                                                                     {"i2", decode_numbers<std::int16_t>},
                                                                     {"i4", decode_numbers<std::int32_t>},
                                                                     {"i8", decode_numbers<std::int64_t>},
                                                                     {"u1", decode_numbers<std::uint8_t>},
                                                                     {"u2", decode_numbers<std::uint16_t>},
                                                                     {"u4", decode_numbers<std::uint32_t>},
                                                                     {"u8", decode_numbers<std::uint64_t>},
                                                                     {"f2", decode_halves},
                                                                     {"f4", decode_numbers<float>},
                                                                     {"f8", decode_numbers<double>}};
    std::string_view type = entry("descr");
    if (type.starts_with('[')) {
      refuse("holds records with named fields; save each field as an array of its own");
    }
    if (!type.starts_with('\'')) {
      refuse_header();
    }
    type = type.substr(1, type.find('\'', 1) - 1);
    big_endian_ = type.starts_with('>');
    const std::string_view code = type.substr(std::min(type.find_first_not_of("<>|="), type.size()));
    if (code.starts_with('O')) {
      refuse("holds Python objects, which are never loaded; save array.astype(float)");
    }
    const auto found = kDecoders.find(code);
    if (found == kDecoders.end()) {
      refuse(fmt::format("has the type {}; only booleans, whole numbers and floats of up to 64 bits are read",
                         in_quotes(type)));
    }
    decoder_ = found->second;
    width_ = code.back() - '0';
  }

  [[nodiscard]] Array read_shape() const {
    std::string_view text = entry("shape");
    if (!text.starts_with('(')) {
      refuse_header();
    }
    std::vector<std::uint64_t> sides;
    for (text.remove_prefix(1); !text.starts_with(')');) {
      const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), sides.emplace_back());
      if (error != std::errc()) {
        refuse_header();
      }
      // Python 2 wrote 3L.
      text.remove_prefix(std::min(text.find_first_not_of("L,", end - text.data()), text.size()));
    }
    if (sides.size() > 2) {
      refuse(fmt::format("has {} axes, and data is a number, a vector or a matrix", sides.size()));
    }
    Array array{.rank = static_cast<int>(sides.size())};
    sides.resize(2, 1);
    if (const std::uint64_t longest = std::ranges::max(sides); longest > limits::kDataSide) {
      refuse(fmt::format("has the size {}, above the limit of {}", longest, limits::kDataSide));
    }
    array.rows = static_cast<int>(sides[0]);
    array.columns = static_cast<int>(sides[1]);
    return array;
  }

  void read_numbers(std::size_t total, std::vector<double>& values) {
    constexpr std::size_t kAtOnce = 8192;
    values.reserve(total);
    while (values.size() < total) {
      const std::size_t count = std::min(kAtOnce, total - values.size());
      std::string bytes = take(count * width_);
      if (bytes.size() < count * width_) {
        refuse(fmt::format("is cut short: it holds {} of its {} numbers",
                           values.size() + bytes.size() / width_, total));
      }
      for (std::size_t first = 0; big_endian_ && first < bytes.size(); first += width_) {
        std::ranges::reverse(std::span(bytes).subspan(first, width_));
      }
      values.resize(values.size() + count);
      decoder_(bytes.data(), std::span(values).last(count));
    }
  }

  void require_finite(const Array& array) const {
    const auto found = std::ranges::find_if(array.values, [](double value) { return !std::isfinite(value); });
    if (const std::ptrdiff_t place = found - array.values.begin(); found != array.values.end()) {
      refuse(fmt::format("holds NaN or an infinity at [{}]; every number is finite",
                         array.rank == 2 ? fmt::format("{}, {}", place / array.columns, place % array.columns)
                                         : std::to_string(place)));
    }
  }

  std::istream& stream_;
  const std::string& path_;
  std::string header_;
  NumberDecoder decoder_ = nullptr;
  std::size_t width_ = 1;
  bool big_endian_ = false;
};

}  // namespace

Array read_npy(std::istream& stream, const std::string& path, std::size_t earlier) {
  return NpyReader(stream, path).read(earlier);
}

}  // namespace saddlenet
