#include "agent/shared/input/model_file.hpp"

#include "agent/shared/input/body_reader.hpp"
#include "agent/shared/input/text_file.hpp"

namespace saddlenet {

namespace {

ModelFile read_model(const JsonValue& root, const std::string& path, std::optional<std::string> agent,
                     const Data& arrays, FaultList& faults) {
  const JsonField document(root, path);
  check_version(document, 1);
  if (document.find("agents") || document.find("agents_from")) {
    document.refuse(
        "this is a whole problem, but a model file holds one agent's variables, objective and so on");
  }
  check_body_keys(document, {"version", "$schema"}, faults);
  BodyReader reader(faults);
  reader.data_reader().read_for(std::move(agent));
  reader.data_reader().attach(arrays);
  ModelSource source = reader.body(document, {});
  faults.raise();
  return {std::move(source), faults.warnings()};
}

}  // namespace

ModelFile load_model_file(const std::string& path, const std::string& agent) {
  FaultList faults;
  return read_model(decode_json(read_file(path), path, faults), path, composed(agent), {}, faults);
}

ModelSource parse_model(std::string_view text, const std::string& path, const Data& arrays) {
  FaultList faults;
  return read_model(parse_json(text, path), path, std::nullopt, arrays, faults).source;
}

}  // namespace saddlenet
