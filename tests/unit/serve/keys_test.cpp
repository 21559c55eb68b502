#include "agent/shared/io/keys.hpp"

#include <doctest/doctest.h>
#include <unistd.h>

#include <fstream>

#include "agent/model/input_error.hpp"
#include "coordinator/serve/trust.hpp"

namespace saddlenet {
namespace {

struct KeyFolder {
  KeyFolder() { std::filesystem::create_directories(folder); }
  ~KeyFolder() { std::filesystem::remove_all(folder); }
  [[nodiscard]] std::filesystem::path file_with(const std::string& text, const char* name = "van.key") const {
    std::ofstream(folder / name, std::ios::binary) << text;
    return folder / name;
  }

  std::filesystem::path folder =
      std::filesystem::temp_directory_path() / ("saddlenet-keys-test-" + std::to_string(getpid()));
};

TEST_CASE("key files of format 1 open whole") {
  const Key secret = read_secret_key(SADDLENET_SOURCE_DIR "/tests/samples/sample-v1.key");
  const Key open = read_key(SADDLENET_SOURCE_DIR "/tests/samples/sample-v1.pub");
  CHECK(secret.name == "sample");
  CHECK(secret.secret_key.size() == 40);
  CHECK(open.public_key == secret.public_key);
  CHECK(open.secret_key.empty());
}

TEST_CASE_FIXTURE(KeyFolder, "a key survives an editor, but not damage") {
  const Key key = generate_key("Zoë's \"van\"");
  const Key read = read_key(file_with("\xEF\xBB\xBF// for the van\r\n" + key_file_text(key) + "\r\n"));
  CHECK(read.name == key.name);
  CHECK(read.secret_key == key.secret_key);
  const auto refused = [&](const Key& damaged, const char* cause) {
    CHECK_THROWS_WITH_AS(read_secret_key(file_with(key_file_text(damaged))), doctest::Contains(cause),
                         InputError);
  };
  refused({"van", key.public_key, key.secret_key.substr(1)}, "40 characters");
  refused({"van", std::string(40, '~'), key.secret_key}, "40 characters");
  refused({"van", key.public_key, generate_key("car").secret_key}, "damaged");
  refused({"van", key.public_key, ""}, "only a public key");
  CHECK_THROWS_AS(read_key(folder / "absent.key"), InputError);
}

TEST_CASE_FIXTURE(KeyFolder, "no refusal of a key file repeats its secret") {
  const std::string secret(40, 'S');
  for (const std::string& text : {secret, '"' + secret + '"', R"({"secret": ")" + secret + R"(" "name"})"}) {
    std::string message;
    try {
      read_key(file_with(text));
    } catch (const InputError& error) {
      message = error.what();
    }
    CHECK(message.find("van.key") != std::string::npos);
    CHECK(message.find("SSSS") == std::string::npos);
  }
}

TEST_CASE_FIXTURE(KeyFolder, "a trusted key belongs to one name, whatever its file is called") {
  const Key key = generate_key("van");
  write_key_pair(key, folder / "car");
  const Trust trust(folder);
  REQUIRE(trust.owner(key.public_key) != nullptr);
  CHECK(*trust.owner(key.public_key) == "van");
  CHECK(trust.owner(generate_key("van").public_key) == nullptr);
  write_key_pair({"bus", key.public_key, key.secret_key}, folder / "bus");
  CHECK_THROWS_WITH(Trust{folder}, doctest::Contains("the same key"));
}

TEST_CASE("a name never leaves its folder, and two names never share a file") {
  CHECK(file_stem("../up") == "%2E.%2Fup");
  CHECK(file_stem("a%2Fb") != file_stem("a/b"));
  CHECK(file_stem("Zoë 2.b") == "Zoë 2.b");
}

}  // namespace
}  // namespace saddlenet
