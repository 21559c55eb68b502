saddlenet_module(conic PUBLIC saddlenet_numeric PRIVATE Eigen3::Eigen)
# Eigen takes longer to compile than all the rest of this module.
set_source_files_properties(cones/semidefinite.cpp ordering.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# Eigen would otherwise block its products by the processor's cache sizes, which changes the last bits.
target_compile_definitions(saddlenet_conic PRIVATE EIGEN_NO_CPUID)
saddlenet_vectorise(conic)
