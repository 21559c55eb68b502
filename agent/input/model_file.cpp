#include "agent/input/model_file.hpp"

#include "agent/input/body_reader.hpp"

namespace saddlenet {

ModelSource load_model_file(const std::string& path) {
  const JsonValue root = read_json_file(path);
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

}  // namespace saddlenet
