#pragma once

#include <string>
#include <string_view>

namespace saddlenet {

/// Standard output, a device or a pipe.
bool is_stream(const std::string& path);

/// Throws InputError, naming the path and the cause, unless write_output() can be expected to succeed.
/// It leaves nothing behind and changes nothing.
void check_output(const std::string& path);

/// Throws InputError if writing `output`, named by `flag`, would destroy the file `other`.
void check_distinct(const std::string& output, std::string_view flag, const std::string& other,
                    std::string_view other_role);

/// Replaces the file atomically: a reader sees all of the old content or all of the new. "-" is standard
/// output; a device or a pipe is written in place. Throws std::runtime_error naming the path and the cause.
void write_output(const std::string& path, std::string_view content);

}  // namespace saddlenet
