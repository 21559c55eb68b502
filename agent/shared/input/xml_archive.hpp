// A zip archive of XML parts, read as a stream and within the limit on a file's size.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

struct zip;

namespace saddlenet {

/// Names have no namespace prefix.
struct XmlElement {
  std::string_view name;
  const char** attributes = nullptr;

  /// Empty if it has none of that name.
  [[nodiscard]] std::string_view operator[](std::string_view attribute) const;
};

struct XmlHandlers {
  std::function<void(const XmlElement&)> on_start;
  /// Optional. `text` is what followed the latest start of an element.
  std::function<void(std::string_view name, const std::string& text)> on_end;
};

/// Every call throws InputError with the path and the cause.
class XmlArchive {
 public:
  XmlArchive(std::string bytes, std::string path);

  [[nodiscard]] bool has(const std::string& part) const;
  void read(const std::string& part, const XmlHandlers& handlers);
  /// Counts bytes that the caller copies from what it has read.
  void count_bytes(std::size_t count);
  [[noreturn]] void refuse(std::string_view cause) const;

 private:
  /// Its index, or -1.
  [[nodiscard]] std::int64_t locate(std::string part) const;

  std::string bytes_;
  std::string path_;
  std::unique_ptr<zip, void (*)(zip*)> archive_;
  std::size_t unpacked_bytes_ = 0;
};

}  // namespace saddlenet
