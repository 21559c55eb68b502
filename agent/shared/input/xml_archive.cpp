#include "agent/shared/input/xml_archive.hpp"

#include <expat.h>
#include <fmt/core.h>
#include <zip.h>

#include <algorithm>
#include <exception>

#include "agent/model/faults.hpp"
#include "agent/model/limits.hpp"

namespace saddlenet {
namespace {

std::string_view without_prefix(std::string_view name) { return name.substr(name.find(':') + 1); }

/// No exception may pass through expat.
struct XmlReading {
  XML_Parser parser = nullptr;
  const XmlHandlers& handlers;
  const XmlArchive& archive;
  std::string text;
  int depth = 0;
  std::exception_ptr fault;

  template <class Step>
  static void guard(void* self, Step step) {
    auto& reading = *static_cast<XmlReading*>(self);
    try {
      if (!reading.fault) {
        step(reading);
      }
    } catch (...) {
      reading.fault = std::current_exception();
      XML_StopParser(reading.parser, XML_FALSE);
    }
  }

  void attach() {
    XML_SetUserData(parser, this);
    XML_SetStartElementHandler(parser, [](void* self, const char* name, const char** attributes) {
      guard(self, [&](XmlReading& reading) {
        if (++reading.depth > limits::kJsonDepth) {
          reading.archive.refuse("its XML is nested too deeply");
        }
        reading.text.clear();
        reading.handlers.on_start({without_prefix(name), attributes});
      });
    });
    XML_SetEndElementHandler(parser, [](void* self, const char* name) {
      guard(self, [&](XmlReading& reading) {
        --reading.depth;
        if (reading.handlers.on_end) {
          reading.handlers.on_end(without_prefix(name), reading.text);
        }
      });
    });
    XML_SetCharacterDataHandler(parser, [](void* self, const char* letters, int count) {
      guard(self, [&](XmlReading& reading) { reading.text.append(letters, count); });
    });
    XML_SetStartDoctypeDeclHandler(parser, [](void* self, const char*, const char*, const char*, int) {
      guard(self, [](XmlReading& reading) {
        reading.archive.refuse("its XML declares entities, as no workbook does");
      });
    });
  }
};

}  // namespace

std::string_view XmlElement::operator[](std::string_view attribute) const {
  for (const char** pair = attributes; *pair != nullptr; pair += 2) {
    if (without_prefix(pair[0]) == attribute) {
      return pair[1];
    }
  }
  return {};
}

XmlArchive::XmlArchive(std::string bytes, std::string path)
    : bytes_(std::move(bytes)), path_(std::move(path)), archive_(nullptr, zip_discard) {
  zip_source_t* source = zip_source_buffer_create(bytes_.data(), bytes_.size(), 0, nullptr);
  archive_.reset(source == nullptr ? nullptr : zip_open_from_source(source, ZIP_RDONLY, nullptr));
  if (!archive_) {
    zip_source_free(source);
    refuse("the workbook is damaged or cut short");
  }
}

void XmlArchive::refuse(std::string_view cause) const {
  throw InputError(fmt::format("{}: {}", one_line(path_), cause));
}

std::int64_t XmlArchive::locate(std::string part) const {
  const zip_int64_t index = zip_name_locate(archive_.get(), part.c_str(), ZIP_FL_NOCASE);
  // Old .NET programs write Windows' separators.
  std::ranges::replace(part, '/', '\\');
  return index >= 0 ? index : zip_name_locate(archive_.get(), part.c_str(), ZIP_FL_NOCASE);
}

bool XmlArchive::has(const std::string& part) const { return locate(part) >= 0; }

void XmlArchive::count_bytes(std::size_t count) {
  unpacked_bytes_ += count;
  if (unpacked_bytes_ > limits::kFileBytes) {
    refuse(fmt::format("unpacked, it is larger than the limit of {} MiB", limits::kFileBytes >> 20U));
  }
}

void XmlArchive::read(const std::string& part, const XmlHandlers& handlers) {
  const auto refuse_damaged = [&](std::string_view cause) {
    refuse(fmt::format("the workbook is damaged at {}: {}", one_line(part), cause));
  };
  if (!has(part)) {
    refuse_damaged("it is missing");
  }
  const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file(
      zip_fopen_index(archive_.get(), locate(part), 0), zip_fclose);
  if (!file) {
    refuse_damaged(zip_strerror(archive_.get()));
  }
  const std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser(XML_ParserCreate(nullptr),
                                                                       XML_ParserFree);
  XmlReading reading{parser.get(), handlers, *this};
  reading.attach();
  // Large, since an old expat reads an unfinished tag again with each block.
  std::string block(std::size_t{4} << 20U, '\0');
  for (bool last = false; !last;) {
    const zip_int64_t count = zip_fread(file.get(), block.data(), block.size());
    if (count < 0) {
      refuse_damaged(zip_file_strerror(file.get()));
    }
    count_bytes(count);
    last = count == 0;
    const XML_Status status = XML_Parse(parser.get(), block.data(), static_cast<int>(count), last ? 1 : 0);
    if (reading.fault) {
      std::rethrow_exception(reading.fault);
    }
    if (status != XML_STATUS_OK) {
      refuse_damaged(XML_ErrorString(XML_GetErrorCode(parser.get())));
    }
  }
}

}  // namespace saddlenet
