saddlenet_room(input PUBLIC saddlenet_model PRIVATE fmt::fmt nlohmann_json::nlohmann_json)
