find_library(METIS_LIBRARY metis REQUIRED)

saddlenet_room(serve PRIVATE saddlenet_daemon saddlenet_result saddlenet_seeding fmt::fmt ${METIS_LIBRARY})
