#include "agent/shared/io/keys.hpp"

#include <fmt/core.h>
#include <zmq.h>

#include <algorithm>
#include <array>
#include <cstdint>

#include "agent/model/input_error.hpp"
#include "agent/shared/input/json.hpp"
#include "agent/shared/io/durable_file.hpp"
#include "agent/shared/result/json_writer.hpp"

namespace saddlenet {
namespace {

constexpr int kKeyFileVersion = 1;
constexpr std::size_t kKeyCharacters = 40;
using KeyText = std::array<char, kKeyCharacters + 1>;

/// The refusal never quotes the text, which may be most of a secret.
std::string key_text(const JsonField& field) {
  const std::string& text = field.text();
  std::array<std::uint8_t, 32> bytes{};
  KeyText again{};
  const bool printable = std::ranges::all_of(text, [](char letter) { return letter > ' ' && letter < 127; });
  if (text.size() != kKeyCharacters || !printable || zmq_z85_decode(bytes.data(), text.c_str()) == nullptr ||
      text != zmq_z85_encode(again.data(), bytes.data(), bytes.size())) {
    field.refuse("a key is 40 characters of Z85, as `saddlenet keygen` writes it");
  }
  return text;
}

/// Its refusals leave out the faulty line, which may hold the secret.
JsonValue read_key_document(const std::string& path) {
  JsonValue document;
  try {
    document = read_json_file(path);
  } catch (const InputError& error) {
    const std::string_view message = error.what();
    throw InputError(std::string(message.substr(0, message.find('\n'))));
  }
  if (document.kind != JsonValue::Kind::kObject) {
    throw InputError(path + " is no key file, as `saddlenet keygen` writes them");
  }
  return document;
}

}  // namespace

Key generate_key(const std::string& name) {
  KeyText public_key{};
  KeyText secret_key{};
  if (zmq_curve_keypair(public_key.data(), secret_key.data()) != 0) {
    throw std::runtime_error("this system's ZeroMQ was built without CURVE");
  }
  return {name, public_key.data(), secret_key.data()};
}

Key read_key(const std::filesystem::path& file) {
  const std::string path = file.string();
  const JsonValue document = read_key_document(path);
  const JsonField root(document, path);
  check_version(root, kKeyFileVersion);
  Key key{root.at("name").text(), key_text(root.at("public")), ""};
  if (const std::optional<JsonField> secret = root.find("secret")) {
    key.secret_key = key_text(*secret);
    KeyText derived{};
    zmq_curve_public(derived.data(), key.secret_key.c_str());
    if (key.public_key != derived.data()) {
      secret->refuse("it does not belong to the public key; the file is damaged");
    }
  }
  return key;
}

Key read_secret_key(const std::filesystem::path& file) {
  Key key = read_key(file);
  if (key.secret_key.empty()) {
    throw InputError(fmt::format("{} holds only a public key; give the .key file", file.string()));
  }
  return key;
}

std::string key_file_text(const Key& key) {
  JsonWriter json(1);
  json.begin_object().field("version", kKeyFileVersion).field("name", key.name);
  // Z85 needs no escapes, and without them a key reads here as it does in a log.
  json.key("public").raw('"' + key.public_key + '"');
  if (!key.secret_key.empty()) {
    json.key("secret").raw('"' + key.secret_key + '"');
  }
  return json.end_object().take() + "\n";
}

void write_key_pair(const Key& key, const std::filesystem::path& stem) {
  if (stem.has_parent_path()) {
    std::error_code ignored;  // The write names the cause.
    std::filesystem::create_directories(stem.parent_path(), ignored);
  }
  store_file(stem.string() + ".key", key_file_text(key), true);
  store_file(stem.string() + ".pub", key_file_text({key.name, key.public_key, ""}), false);
}

std::string file_stem(std::string_view name) {
  std::string stem;
  for (const unsigned char letter : name) {
    if (letter < ' ' || letter == 127 || letter == '/' || letter == '%' || (letter == '.' && stem.empty())) {
      stem += fmt::format("%{:02X}", letter);
    } else {
      stem += static_cast<char>(letter);
    }
  }
  return stem;
}

}  // namespace saddlenet
