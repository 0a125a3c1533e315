#include <ftgc/detail/standard_library.h>

namespace ftgc::detail {

const char FTGC_DETAIL_STANDARD_LIBRARY = 0;

}  // namespace ftgc::detail
