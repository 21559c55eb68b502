#pragma once

namespace saddlenet {

/// If SADDLENET_PARENT holds the id of the process that started this one, the end of that process is a
/// SIGTERM. The Python package sets it, so that killing an interpreter leaves no solve behind.
void follow_parent();

}  // namespace saddlenet
