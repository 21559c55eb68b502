#include "agent/input/model_file.hpp"

#include "agent/input/body_reader.hpp"

namespace saddlenet {

namespace {

ModelSource read_model(const JsonValue& root, const std::string& path) {
  const JsonField document(root, path);
  check_version(document, 1);
  if (document.find("agents") || document.find("agents_from")) {
    document.refuse(
        "this is a whole problem, but a model file holds one agent's variables, objective and so on");
  }
  FaultList faults;
  check_body_keys(document, {"version", "$schema"}, faults);
  ModelSource source = BodyReader(faults).body(document, {});
  faults.raise();
  return source;
}

}  // namespace

ModelSource load_model_file(const std::string& path) { return read_model(read_json_file(path), path); }

ModelSource parse_model(std::string_view text, const std::string& path) {
  return read_model(parse_json(text, path), path);
}

}  // namespace saddlenet
